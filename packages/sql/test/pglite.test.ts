import type { PGlite } from '@electric-sql/pglite';
import { raw } from '@tenon/sql';
import { expect, it } from 'vitest';
import { checkInternals } from '../dist/engines/pglite/internals.js';
import { codeOf, failure, open, recordingLogger } from './backends.js';

async function openInMemory() {
  const logger = recordingLogger();
  const opened = await open({ url: 'pglite:memory' }, { mode: 'test', logger });
  const run = async (...texts) => {
    for (const text of texts) await opened.db.execute(raw(text));
  };
  const value = async (text) => Object.values(await opened.db.queryOne(raw(text)))[0];
  const eventually = (text) => expect.poll(() => value(text), { timeout: 30_000 });
  return { ...opened, logger, run, value, eventually };
}

const cared = (table) => `select vacuum_count > 0 and analyze_count > 0
  from pg_stat_user_tables where relname = '${table}'`;
const rows = 'select n from generate_series(1, 2000) n';

it('vacuums and analyzes the tables that have changed enough, whatever the role', async () => {
  const { run, value, eventually } = await openInMemory();
  await run(
    'create role reader',
    `create table exempt with (autovacuum_enabled = off) as ${rows}`,
    'create table quiet as select 1 as n',
    `create table "Busy one" as ${rows}`,
    'set role reader',
  );
  await eventually(cared('Busy one')).toBe(true);
  expect(await value('select current_user')).toBe('reader');
  const others = `select sum(vacuum_count + analyze_count)::int from pg_stat_user_tables
    where relname in ('exempt', 'quiet')`;
  expect(await value(others)).toBe(0);
});

it('deletes the log that a checkpoint has made needless', async () => {
  const { db, run, value, eventually } = await openInMemory();
  const files = 'select count(*) from pg_ls_waldir()';
  await db.transaction(async () => {
    await run(`select pg_logical_emit_message(false, 'test', repeat('x', 1000000), true)
      from generate_series(1, 70)`);
    expect(await value(files)).toBeGreaterThan(3);
  });
  await eventually(files).toBeLessThan(3);
});

it('logs a table that it cannot analyze, and goes on to the others', async () => {
  const { db, run, eventually, logger } = await openInMemory();
  await db.transaction(() =>
    run(
      `create table bad as ${rows}`,
      'create statistics inverse on (1 / (n - n)) from bad',
      `create table good as ${rows}`,
    ),
  );
  await eventually(cared('good')).toBe(true);
  await eventually(`select vacuum_count from pg_stat_user_tables where relname = 'bad'`).toBe(1);
  await expect
    .poll(() => logger.lines.map(({ message }) => message))
    .toEqual(['db.default failed at maintenance: division by zero']);
});

it('fails every call and the health check once PostgreSQL has crashed', async () => {
  const { run, ping, close } = await openInMemory();
  expect(await codeOf(run('select 1 / 0'))).toBe('SQL_ERROR');
  await ping();
  expect(await codeOf(run(`select repeat('[', 1000000)::jsonb`))).toBe('SQL_CONNECTION');
  for (const call of [() => run('select 1'), ping]) {
    expect(await failure(call)).toMatchObject({
      code: 'SQL_CONNECTION',
      message: expect.stringMatching(/PGlite has stopped.*call stack/),
    });
  }
  await close();
  expect(process.exitCode).toBeUndefined();
});

it('names what a version of PGlite lacks of the internals that it relies on', async () => {
  const { db } = await openInMemory();
  await db.withConnection((native: PGlite) => {
    checkInternals(native);
    const Module = { ...native.Module, _pgl_pq_flush: undefined };
    expect(() => checkInternals({ Module, execProtocolStream() {} } as never)).toThrow(
      'lacks _pgl_pq_flush, POSTGRES_MAIN_LONGJMP.',
    );
  });
});
