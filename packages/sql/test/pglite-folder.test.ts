import { spawnSync } from 'node:child_process';
import fs, { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { openDatabase, sql } from '@tenon/sql';
import { folderWith } from '@tenon-tools/test-servers';
import { beforeAll, expect, it, vi } from 'vitest';
import { failure, folder, open } from './backends.js';

// PGlite takes seconds of processor time to fill a new folder.
vi.setConfig({ testTimeout: 240_000 });

/** A database that nothing has ever vacuumed. */
const backup = folderWith({});
beforeAll(async () => {
  const engine = await PGlite.create(backup);
  await engine.exec(`create table note as select n, '' as body from generate_series(1, 20000) n;
    delete from note where n > 1`);
  await engine.close();
});

function restored(files = {}, place = '.') {
  const dir = folder(files);
  cpSync(backup, join(dir, place), { recursive: true });
  return dir;
}

const notesIn = async (dir) =>
  (await open({ url: `pglite:${dir}` })).db.query(sql`select n from note`);
const oursIn = (dir) => readdirSync(dir).filter((entry) => entry.startsWith('tenon'));

it.each([
  'tenon-unfinished',
  'tenon-new-database.part/PG_VERSION',
  'tenon-new-database/PG_VERSION',
])('opens a backup that was put beside %s', async (leftover) => {
  const dir = restored({ [leftover]: '', 'dump.sql': 'mine' });
  expect(await notesIn(dir)).toEqual([{ n: 1 }]);
  expect([oursIn(dir), readFileSync(join(dir, 'dump.sql'), 'utf8')]).toEqual([[], 'mine']);
});

it('goes on with a move that was cut short', async () => {
  const dir = restored({ '.gitkeep': '' }, 'tenon-new-database');
  renameSync(join(dir, 'tenon-new-database/base'), join(dir, 'base'));
  expect(await notesIn(dir)).toEqual([{ n: 1 }]);
  expect(readdirSync(dir)).toContain('.gitkeep');
});

it('refuses part of a database, and leaves it as it is', async () => {
  const dir = restored({ 'tenon-new-database.part/PG_VERSION': '' });
  rmSync(join(dir, 'PG_VERSION'));
  const control = readFileSync(join(dir, 'global/pg_control'));
  expect(await failure(openDatabase({ url: `pglite:${dir}` }))).toMatchObject({
    code: 'SQL_CONNECTION',
    message: expect.stringContaining('only part of a database'),
  });
  expect(readFileSync(join(dir, 'global/pg_control'))).toEqual(control);
});

it('sets aside what the first start of 0.1.0 left half made', async () => {
  const dir = restored({ 'tenon-unfinished': '', PG_VERSION: 'old' }, 'tenon-new-database');
  mkdirSync(join(dir, 'base'));
  await open({ url: `pglite:${dir}` });
  expect(oursIn(dir).map((entry) => readdirSync(join(dir, entry)))).toEqual([
    ['PG_VERSION', 'base'],
  ]);
});

it('sets it aside too if only its last files are missing', async () => {
  const dir = restored(
    { 'tenon-unfinished': '', 'global/pg_control': 'old' },
    'tenon-new-database',
  );
  expect(await notesIn(dir)).toEqual([{ n: 1 }]);
  const [aside] = oursIn(dir);
  expect(readFileSync(join(dir, aside, 'global/pg_control'), 'utf8')).toBe('old');
});

it('says that the disk is full at a first start', async () => {
  const url = `pglite:${folder()}`;
  const full = vi.spyOn(fs, 'writeSync').mockImplementation(() => {
    throw Object.assign(new Error('Full.'), { code: 'ENOSPC' });
  });
  const { message } = await failure(openDatabase({ url })).finally(() => full.mockRestore());
  expect(message).toContain('No space left on device');
});

it('vacuums what an earlier process left bloated', async () => {
  const { db } = await open({ url: `pglite:${restored()}` });
  await expect
    .poll(() => db.queryOne(sql`select pg_relation_size('note') as size`), { timeout: 30_000 })
    .toEqual({ size: 8192 });
});

it.skipIf(process.platform === 'win32')(
  'fails with a code when it cannot write, and keeps what it acknowledged',
  async () => {
    const dir = restored();
    const script = `import { openDatabase, sql } from '@tenon/sql';
      const { db, ping, close } = await openDatabase({ url: 'pglite:${dir}' });
      const codeOf = (work) => work.then(() => undefined, (error) => error.code);
      const write = () => codeOf(db.execute(sql\`insert into note
        select 2, string_agg(md5(random()::text), '') from generate_series(1, 5000)\`));
      let [written, first] = [0];
      while (!(first = await write())) written++;
      console.log(JSON.stringify([written, first, await write(), await codeOf(ping())]));
      await close();`;
    // A limit on the size of files stands for a full disk.
    const command = 'ulimit -f 12000; exec "$0" --input-type=module -e "$1"';
    const { status, stdout, stderr } = spawnSync(
      'bash',
      ['-c', command, process.execPath, script],
      {
        cwd: import.meta.dirname,
        encoding: 'utf8',
        timeout: 120_000,
        killSignal: 'SIGKILL',
      },
    );
    expect(status, stderr).toBe(0);
    const [written, ...codes] = JSON.parse(stdout);
    expect(codes).toEqual(Array(3).fill('SQL_CONNECTION'));
    expect(written).toBeGreaterThan(0);
    expect(await notesIn(dir)).toHaveLength(1 + written);
  },
);
