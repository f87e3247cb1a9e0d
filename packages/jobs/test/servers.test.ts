import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { available, until } from '@tenon-tools/test-servers';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { redis, redisCli, startRedis } from '@tenon-tools/test-servers/redis';
import { defineJob } from '@tenon/jobs';
import { Database, raw } from '@tenon/sql';
import { expect, it, onTestFinished } from 'vitest';
import { start } from './support.js';

const manual = readFileSync(new URL('../../../docs/jobs.md', import.meta.url), 'utf8');
const Note = defineJob('note');
const Tick = defineJob('tick', { schedule: '* * * * * *' });
const DENIED = { code: 'JOBS_ACCESS_DENIED' };

async function own(starting) {
  const server = await starting({ own: true });
  onTestFinished(() => server.stop());
  return server;
}

function configOf(url, work) {
  const section = url.startsWith('redis') ? 'redis' : 'db';
  return {
    [section]: { default: { url } },
    jobs: { default: { store: `${section}.default`, work } },
  };
}

const urlOf = ({ url }) =>
  Object.assign(new URL(url), { username: 'shop', password: 'secret' }).href;

async function expectToWork(url) {
  const ran = new Set();
  const pairs = [Note, Tick].map((job) => [job, () => ran.add(job)]);
  const app = await start(configOf(url, true), pairs);
  await app.get(Note).enqueue(undefined, { id: 'a', delay: 1, priority: 1 });
  await until(() => ran.size === 2);
  expect(app.lines.filter(({ message }) => !message.includes('is skipped'))).toEqual([]);
  return app;
}

it.skipIf(!available(postgres))(
  "names a missing grant on PostgreSQL, and needs only the manual's",
  async () => {
    const server = await own(startPostgres);
    const db = (await start(configOf(server.url, false), [])).get(Database);
    await db.execute(raw(`create role shop login password 'secret'`));
    await expect(start(configOf(urlOf(server), true), [])).rejects.toMatchObject({ cause: DENIED });

    for (const grant of manual.match(/^grant .*/gm)) await db.execute(raw(grant));
    const app = await expectToWork(urlOf(server));
    await db.execute(raw('revoke insert on bullmq.event from shop'));
    await expect(app.get(Note).enqueue()).rejects.toMatchObject({
      ...DENIED,
      message: expect.stringContaining('table event'),
    });
    await until(() =>
      app.lines.some(({ message }) => /cannot work: .* lacks a grant/.test(message)),
    );
  },
);

it.skipIf(!available(redis))(
  "names a missing grant on Redis, and needs only the manual's",
  async () => {
    const server = await own(startRedis);
    const [, rules] = /^ACL SETUSER shop (.*)/m.exec(manual);
    const setUser = (...words) => redisCli(server, 'acl', 'setuser', 'shop', ...words);
    await setUser('on', '>secret', ...rules.split(' '));
    const app = await expectToWork(urlOf(server));
    for (const rule of ['-xadd', '-@scripting']) {
      await setUser(rule);
      await expect(app.get(Note).enqueue()).rejects.toMatchObject(DENIED);
    }
    await setUser('+@all');
  },
);

it.skipIf(!available(redis))('pauses between its calls while Redis refuses them', async () => {
  const server = await own(startRedis);
  const setUser = (...words) => redisCli(server, 'acl', 'setuser', 'shop', ...words);
  await setUser('on', '>secret', '~*', '+@all');
  let runs = 0;
  const run = () => runs++ || setUser('-@scripting');
  const producer = await start(configOf(server.url, false), [[Note]]);
  for (let i = 0; i < 20; i++) await producer.get(Note).enqueue();
  const app = await start(configOf(urlOf(server), true), [[Note, run]]);
  await until(() => app.lines.some(({ message }) => message.includes('lacks a grant')));
  await redisCli(server, 'config', 'resetstat');
  await sleep(1000);
  const [, refusals] = /total_error_replies:(\d+)/.exec(await redisCli(server, 'info', 'stats'));
  expect(Number(refusals)).toBeLessThan(50);

  await setUser('+@all');
  const before = runs;
  await producer.get(Note).enqueue();
  await until(() => runs > before);
});

it.skipIf(!available(redis))('turns on no async hooks to enqueue', async () => {
  const program = `
    import { executionAsyncId } from 'node:async_hooks';
    import { createInjector } from '@tenon/core';
    import { defineJob, jobs } from '@tenon/jobs';
    import redis from '@tenon/redis';
    const Note = defineJob('note');
    const app = createInjector({ modules: [redis, jobs([Note])], config: JSON.parse(process.argv[1]) });
    await app.start();
    await app.get(Note).enqueue();
    await app.get(Note).enqueue(undefined, { id: 'a' });
    // Promises have ids only while hooks are on.
    const ids = [];
    for (const _ of 'ab') ids.push(await Promise.resolve().then(executionAsyncId));
    console.log(new Set(ids).size);
    await app.stop();`;
  const config = JSON.stringify(configOf((await own(startRedis)).url, false));
  const args = ['--input-type=module', '--eval', program, config];
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    cwd: import.meta.dirname,
  });
  expect(stdout.trim()).toBe('1');
});
