import { createRequire } from 'node:module';
import { available } from '@tenon-tools/test-servers';
import { hasMongo, startMongo } from '@tenon-tools/test-servers/mongodb';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { startSmtp } from '@tenon-tools/test-servers/smtp';
import { listOf } from '@tenon/core';
import { Command } from '@tenon/core/kit';
import { defineJob } from '@tenon/jobs';
import { jobsDashboard } from '@tenon/jobs/dashboard';
import { enqueued, runJobs } from '@tenon/jobs/testing';
import mail, { Mailer } from '@tenon/mail';
import mongodb, { MongoTransactions } from '@tenon/mongodb';
import { Database, PgPool, sql } from '@tenon/sql';
import { Worker } from 'bullmq';
import { expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { checkColumns, qualifier } from '../dist/internals.js';
import { start, wire } from './support.js';

const on = (url, more = {}) => ({
  db: { default: { url } },
  jobs: { default: { store: 'db.default', ...more } },
});
const run = () => {};

it('reports every mistake at wiring', () => {
  const pairs = [
    [defineJob('lonely')],
    [defineJob('a', { schedule: '0 25 * * *', timeZone: 'Europe/Olso' }), run],
    [defineJob('b', { schedule: '0 0 30 2 *', atempts: 1 }), run],
    [defineJob('c', { overlap: true }), run],
    [defineJob('no spaces'), run],
    [defineJob('twice'), run],
    [defineJob('twice'), run],
  ];
  const wanted = [
    'handlerOf(lonely)',
    'job a.schedule',
    'job a.timeZone',
    'job b.schedule',
    'Did you mean "attempts"',
    'has overlap, but no schedule',
    'JOB_INVALID_NAME',
    'DUPLICATE_BINDING',
    'must be on PostgreSQL, PGlite or Redis',
  ];
  for (const words of wanted) expect(() => wire(on('sqlite:memory'), pairs)).toThrow(words);
  expect(() => wire(on('pglite:memory'), [], { queue: 'defualt' })).toThrow(
    'Did you mean "default"',
  );
  expect(() => wire(on('pglite:memory'), [], { modules: [jobsDashboard({})] })).toThrow('guard');
  expect(wire(on('pglite:memory', { work: false }), pairs.slice(0, 1)).injector).toBeDefined();
});

it('in prod, makes its tables only when told to, and qualifies every statement of BullMQ', async () => {
  await expect(start(on('pglite:memory'), [], { mode: 'prod' })).rejects.toMatchObject({
    cause: { code: 'JOBS_MIGRATION_PENDING' },
  });
  const { injector, get } = wire(on('pglite:memory'), [], { mode: 'prod' });
  const command = get(listOf(Command)).find(({ name }) => name === 'jobs');
  const input = { args: ['migrate'], options: {} };
  await injector.start({ only: command.needs(input) });
  await command.run({ ...input, get, print() {} });
  await injector.start();

  // A name that is left bare is not found here, and in an app might be one of its own tables.
  const { SQL_COMMANDS } = createRequire(import.meta.url)(
    'bullmq/dist/cjs/postgres/sql-scripts.js',
  );
  const qualified = await qualifier(get(PgPool));
  const faults = await get(Database).withConnection(async (pglite) => {
    const found = [];
    for (const [name, text] of Object.entries(SQL_COMMANDS))
      await pglite
        .describeQuery(qualified(text))
        .catch(({ code, message }) => code === '42P18' || found.push(`${name}: ${message}`));
    return found;
  });
  expect([Object.keys(SQL_COMMANDS).length > 50, faults]).toEqual([true, []]);
});

it("refuses tables that lack a column that it reads behind BullMQ's back", async () => {
  const app = await start(on('pglite:memory'), []);
  await app.get(Database).execute(sql`alter table bullmq.job rename finished_at_ms to ended`);
  await expect(checkColumns(app.get(PgPool))).rejects.toThrow('has no job.finished_at_ms.');
});

it('checks what is enqueued, stores version 1, and transforms once', async () => {
  const Plain = defineJob('plain', { schema: z.object({ n: z.int() }) });
  const Doubled = defineJob('doubled', { schema: z.int().transform((n) => n * 2) });
  const Any = defineJob('any', { schema: z.any() });
  const seen = [];
  const app = await start(
    on('pglite:memory', { maxSize: 100 }),
    [Plain, Doubled, Any].map((job) => [job, (data) => seen.push(data)]),
  );
  const codes = [
    [Plain, { n: 'x' }],
    [Any, { run }],
    [Any, 'x'.repeat(100)],
    [Any, 1, { dealy: 1 }],
    [Any, 1, { priority: -1 }],
    [Any, 1, { delay: 1e20 }],
  ].map(([job, ...args]) =>
    app
      .get(job)
      .enqueue(...args)
      .catch(({ code }) => code),
  );
  expect(await Promise.all(codes)).toEqual([
    'JOB_INVALID_DATA',
    'JOB_INVALID_DATA',
    'JOB_TOO_LARGE',
    'JOB_INVALID_OPTIONS',
    'JOB_INVALID_OPTIONS',
    'JOB_INVALID_OPTIONS',
  ]);

  await app.get(Plain).enqueue({ n: 1, password: 'stray' }, { id: 'a' });
  expect(await app.get(Database).query(sql`select id, data from bullmq.job`)).toEqual([
    { id: 'plain~a', data: { version: 1, data: '[{"n":1},1]' } },
  ]);
  await app.get(Doubled).enqueue(2);
  await runJobs(app);
  expect([seen, await enqueued(app, Plain)]).toEqual([[{ n: 1 }, 4], []]);
});

it('carries mail with its attachments, commits it with the data, and retries only who is left', async () => {
  let refusals = 1;
  const smtp = await startSmtp({
    onRecipient: (address) => (address.startsWith('late') && refusals-- ? '451 Later' : undefined),
  });
  onTestFinished(smtp.stop);
  const config = {
    ...on('pglite:memory'),
    mail: { default: { url: smtp.url, from: 'a@example.com', queue: { store: 'jobs.default' } } },
  };
  const app = await start(config, [], { modules: [mail] });
  const content = Buffer.from([0, 255, 1]);
  const message = {
    to: ['soon@example.com', 'late@example.com'],
    subject: 'Hi',
    attachments: [{ filename: 'a.bin', content }],
  };
  const db = app.get(Database);
  await db
    .transaction(async () => (await app.get(Mailer).enqueue(message), Promise.reject()))
    .catch(() => {});
  const { messageId } = await db.transaction(() => app.get(Mailer).enqueue(message));
  await runJobs(app, { mayFail: true });
  await runJobs(app, { ahead: '1h' });
  expect(smtp.messages.map(({ to }) => to)).toEqual([['soon@example.com'], ['late@example.com']]);
  for (const part of [messageId, content.toString('base64')])
    expect(smtp.messages[1].raw).toContain(part);
  expect(await db.query(sql`select id from bullmq.job`)).toEqual([]);
});

it.skipIf(!available(redis) || !hasMongo())(
  'waits for the commit of a MongoDB transaction too',
  async () => {
    const [mongo, store] = await Promise.all([startMongo(), startRedis({ own: true })]);
    onTestFinished(() => Promise.all([mongo.stop(), store.stop()]));
    const Note = defineJob('note', { schema: z.string() });
    const config = {
      mongodb: { default: { url: mongo.url, database: 'jobs' } },
      redis: { default: { url: store.url } },
      jobs: { default: { store: 'redis.default' } },
    };
    const open = () => start(config, [[Note, run]], { modules: [mongodb] });
    const app = await open();
    const [transactions, { enqueue }] = [app.get(MongoTransactions), app.get(Note)];
    await transactions
      .transaction(() => enqueue('rolled back').then(() => Promise.reject(new Error('Undone'))))
      .catch(() => {});
    await transactions.transaction(() => enqueue('kept'));
    await app.stop();
    expect(await enqueued(await open(), Note)).toMatchObject([{ data: 'kept' }]);
  },
);

it('refuses to start with a BullMQ whose worker has no processJob', async () => {
  const method = Worker.prototype.processJob;
  Worker.prototype.processJob = undefined;
  onTestFinished(() => void (Worker.prototype.processJob = method));
  await expect(start(on('pglite:memory'), [])).rejects.toMatchObject({
    cause: { code: 'JOBS_UNSUPPORTED', message: expect.stringContaining('processJob') },
  });
});
