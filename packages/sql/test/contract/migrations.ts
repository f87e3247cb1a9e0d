import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openDatabase, raw, sql } from '@tenon/sql';
import { runNode } from '@tenon-tools/test-servers';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { codeOf, createDatabase, failure, folder } from '../backends.js';

const ONE = `# The log\n\n# --- !Ups\ncreate table log (n integer, note text);\n\n# --- !Downs\ndrop table log;\n`;
const entry = (n) =>
  `-- !Ups\ninsert into log values (${n}, 'a;b;;c'); -- it's\n-- !Downs\ndelete from log where n = ${n};`;

export function migrations(backend) {
  const { dialect, name } = backend;

  describe('migrations', () => {
    let dir, db, migrator, close;
    const write = (file, text) => writeFileSync(join(dir, file), text);
    const log = async () => (await db.query(sql`select n from log order by n`)).map(({ n }) => n);
    const states = async () => (await migrator.status()).map(({ state }) => state);

    beforeAll(async () => {
      dir = mkdtempSync(join(tmpdir(), 'tenon-sql-'));
      ({ db, migrator, close } = await openDatabase({ url: backend.url, migrations: { dir } }));
    });
    afterAll(async () => {
      await close?.();
      rmSync(dir, { recursive: true });
    });
    beforeEach(async () => {
      for (const table of ['log', 'extra', 'tenon_migrations', 'play_evolutions']) {
        await db.execute(sql`drop table if exists ${sql.id(table)}`);
      }
      for (const n of [3, 4]) rmSync(join(dir, `${n}.sql`), { force: true });
      write('1.sql', ONE);
      write('2.sql', entry(2));
    });

    it('applies each file once, and reverts only when asked', async () => {
      expect(await migrator.up({ dryRun: true })).toMatchObject([{ id: 1 }, { id: 2 }]);
      expect(await states()).toEqual(['pending', 'pending']);
      await migrator.up({ to: 1 });
      expect(await log()).toEqual([]);
      await migrator.prepare();
      expect(await migrator.up()).toEqual([]);
      expect(await db.query(sql`select * from log`)).toEqual([{ n: 2, note: 'a;b;c' }]);
      expect((await migrator.status())[0].appliedAt).toBeInstanceOf(Date);
      expect(await migrator.down()).toEqual([
        { id: 2, statements: ['delete from log where n = 2'] },
      ]);
      expect(await log()).toEqual([]);
      await migrator.down({ to: 0 });
      expect(await states()).toEqual(['pending', 'pending']);
    });

    it('refuses an edited file by name, but not a re-encoded one', async () => {
      await migrator.up();
      write('1.sql', `\ufeff${ONE.replaceAll('\n', '\r\n')}`);
      write('2.sql', Buffer.from(`\ufeff${entry(2)}`, 'utf16le'));
      await migrator.prepare();
      write('2.sql', entry(22));
      expect(await failure(migrator.prepare())).toMatchObject({
        code: 'MIGRATION_EDITED',
        message: expect.stringContaining(join(dir, '2.sql')),
      });
      expect(await codeOf(migrator.resolve(2))).toBe('MIGRATION_TARGET');
      await migrator.resolve(2, { as: 'applied' });
      await migrator.prepare();
      expect(await log()).toEqual([2]);
    });

    it('starts an older release on a newer schema, and can revert from there', async () => {
      await migrator.up();
      rmSync(join(dir, '2.sql'));
      await migrator.prepare();
      expect([await states(), await log()]).toEqual([['applied', 'newer'], [2]]);
      await migrator.down();
      expect(await log()).toEqual([]);
    });

    it('refuses a history in a newer format', async () => {
      await migrator.up();
      await db.execute(sql`update tenon_migrations set format = 2 where id = 2`);
      expect(await codeOf(migrator.prepare())).toBe('MIGRATION_FORMAT');
    });

    const BROKEN = '-- !Ups\ncreate table extra (n integer);\n\nnonsense;\n';

    it.skipIf(dialect === 'mysql')('rolls a failed file back whole', async () => {
      write('3.sql', BROKEN);
      expect((await failure(migrator.up())).message).toContain('3.sql:4 failed');
      expect(await states()).toEqual(['applied', 'applied', 'pending']);
      expect(await codeOf(db.query(sql`select * from extra`))).toBe('SQL_ERROR');
    });

    it.each(['applied', 'pending'])('blocks on a half-applied file until it is %s', async (as) => {
      write('3.sql', dialect === 'mysql' ? BROKEN : `${BROKEN}-- !NoTransaction`);
      write('4.sql', entry(4));
      expect(await codeOf(migrator.up())).toBe('MIGRATION_FAILED');
      expect(await failure(migrator.prepare())).toMatchObject({
        code: 'MIGRATION_HALF_APPLIED',
        message: expect.stringMatching(/3\.sql:4 failed[^]*tenon migrate resolve 3/),
      });
      await db.query(sql`select * from extra`);
      write('3.sql', entry(3));
      await migrator.resolve(3, as === 'pending' ? { as } : {});
      await migrator.prepare();
      expect(await log()).toEqual(as === 'pending' ? [2, 3, 4] : [2, 4]);
    });

    it('runs a file that has its own transaction, and refuses one left open', async () => {
      write('3.sql', '-- !Ups\nbegin; insert into log (n) values (3); commit;');
      write('4.sql', '-- !Ups\nbegin; insert into log (n) values (4);');
      expect((await failure(migrator.up())).message).toContain('never commits');
      expect(await log()).toEqual([2, 3]);
    });

    it('lets nothing that a file sets reach the history or the next file', async () => {
      const sets = {
        postgres: `create temp table log (n integer); set search_path = ''; set role pg_monitor;`,
        mysql: `create temporary table log (n integer); set @n = 1, foreign_key_checks = 0;
          lock tables log write;`,
        sqlite: `create temp table log (n integer); pragma case_sensitive_like = on; pragma query_only = on;`,
      };
      const isClean = {
        postgres: 'current_user = session_user',
        mysql: '@n is null and @@foreign_key_checks',
        sqlite: "'a' like 'A'",
      };
      write('3.sql', `-- !Ups\n${sets[dialect]}`);
      write('4.sql', `-- !Ups\ninsert into log (n) select 4 where ${isClean[dialect]};`);
      await migrator.up();
      expect([await log(), await states()]).toEqual([[2, 4], Array(4).fill('applied')]);
    });

    it('keeps what the strings of a dump hold, whatever ends its lines', async () => {
      const notes = ['a\r\nb\rc', 'a\n-- !NoTransaction\n# Rollback\n-- !Downs\nb'];
      const rows = notes.map((note, i) => `insert into log values (${i + 3}, '${note}');`);
      const url = backend.embedded ? undefined : await createDatabase(backend);
      const dir = folder({
        '1.sql': `# It's the log\r\n${ONE}`,
        '2_dump.sql': `-- A dump\n${rows.join('\n')}`,
        '3_mixed.sql': "-- Edited\n-- It's from Windows\r\ninsert into log values (5, 'a\r\nb');",
      });
      const { db } = await backend.open({ ...(url && { url }), migrations: { dir } });
      const found = await db.query(sql`select note from log order by n`);
      expect(found.map(({ note }) => note)).toEqual([...notes, 'a\nb']);
    });

    it.runIf(dialect === 'mysql')('refuses a dump that names another database', async () => {
      const [own, other] = [backend.url, await createDatabase(backend)].map((url) =>
        new URL(url).pathname.slice(1),
      );
      write('3.sql', `-- !Ups\nUSE \`${other}\`;\ncreate table extra (n integer);`);
      expect((await failure(migrator.up())).message).toMatch(/3\.sql:2 leaves the database/);
      write('3.sql', `-- !Ups\n/*!40101 SET NAMES utf8 */;\nUSE ${other};\nUSE ${own};`);
      expect((await failure(migrator.up())).message).toMatch(/3\.sql:3 leaves the database/);
      const [{ folds }] = await db.query(sql`select @@lower_case_table_names as folds`);
      write('3.sql', `-- !Ups\nuse ${own.toUpperCase()};`);
      if (!folds) expect(await codeOf(migrator.up())).toBe('MIGRATION_INVALID');
      expect(await states()).toEqual(['applied', 'applied', 'pending']);
      write('3.sql', `-- !Ups\nuse ${other}; use \`${own}\`; insert into log values (3, '');`);
      await migrator.up();
      expect(await log()).toEqual([2, 3]);
    });

    it.skipIf(dialect === 'sqlite')(
      "refuses text that a dump's encoding would garble",
      async () => {
        const [other, back] =
          dialect === 'mysql'
            ? ['/*!40101 SET NAMES latin1 */', '/*!40101 SET character_set_client = utf8mb4 */']
            : ["SET client_encoding = 'WIN1252'", "SET client_encoding = 'UTF8'"];
        const row = "insert into log values (3, 'é中');";
        write('3.sql', `-- !Ups\n${other};\n${row}`);
        expect((await failure(migrator.up())).message).toMatch(
          /3\.sql:2 sets the encoding.*line 3/,
        );
        if (dialect === 'mysql') {
          const restore = '/*!40101 SET character_set_client = @saved */';
          write('3.sql', `-- !Ups\n${other};\n${back};\n${restore};\n${row}`);
          expect((await failure(migrator.up())).message).toMatch(/3\.sql:2 sets the encoding/);
        }
        // PGlite cannot convert between encodings at all.
        const ascii = `${backend.embedded ? '' : other}; insert into log values (4, 'a');`;
        write('3.sql', `-- !Ups\n${ascii}`);
        write('4.sql', `-- !Ups\n${back}; ${row}`);
        await migrator.up();
        expect(await db.query(sql`select note from log where n = 3`)).toEqual([{ note: 'é中' }]);
      },
    );

    it.runIf(dialect === 'mysql')(
      "runs a dump's view whose string would end a comment",
      async () => {
        const view = "/*!50001 CREATE VIEW cron AS select '*/5; *' AS spec */";
        write('3.sql', `-- !Ups\n${view};\ninsert into log select 3, spec from cron;`);
        await migrator.up();
        await db.execute(sql`drop view cron`);
        expect(await db.query(sql`select note from log where n = 3`)).toEqual([{ note: '*/5; *' }]);
      },
    );

    it.runIf(dialect === 'mysql')(
      'refuses text that a plain "set names" would garble',
      async () => {
        for (const set of ['SET NAMES utf8', "set names 'latin1'", 'set character set utf8mb3']) {
          write('3.sql', `-- !Ups\n${set};\ninsert into log values (3, '😀');`);
          expect((await failure(migrator.up())).message).toMatch(/3\.sql:2 sets the encoding/);
        }
        write('3.sql', "-- !Ups\nset names utf8; insert into log /* 😀 */ values (3, 'é中');");
        await migrator.up();
        expect(await db.query(sql`select note from log where n = 3`)).toEqual([{ note: 'é中' }]);
      },
    );

    it.runIf(name === 'postgres')('keeps its history when the search path changes', async () => {
      const url = await createDatabase(backend);
      const store = `alter database ${new URL(url).pathname.slice(1)} set search_path = app`;
      const start = (files, query = '') =>
        openDatabase({ url: url + query, migrations: { dir: folder(files) } }).then(({ close }) =>
          close(),
        );
      expect((await failure(start({ '1_a.sql': `create schema app; ${store}` }))).message).toMatch(
        /stores the search path app,[^]*rolled back/,
      );
      const first = { '1_a.sql': `create schema app; ${store}, public` };
      await start(first);
      expect(await codeOf(start({ ...first, '2_b.sql': 'selct 1' }))).toBe('MIGRATION_FAILED');
      // The first file would fail if it ran again.
      await start({ ...first, '2_b.sql': 'select 1' });
      await start({ ...first, '2_b.sql': 'select 1', '3_c.sql': store }, '?search_path=public');
    });

    it.runIf(name === 'postgres')("never writes to another schema's history", async () => {
      const url = await createDatabase(backend);
      const on = async (path, files, work) => {
        const config = { url: `${url}?search_path=${path}`, migrations: { dir: folder(files) } };
        const opened = await openDatabase(config, { migrate: false });
        return work(opened.migrator, opened.db).finally(opened.close);
      };
      const up = async (migrator) => (await migrator.up()).map(({ id }) => id);
      const one = { '1.sql': ONE };
      const two = { ...one, '2.sql': entry(2) };
      await on('public', one, async (migrator, db) => {
        for (const schema of ['a', 'b']) await db.execute(sql`create schema ${sql.id(schema)}`);
        await migrator.up();
        await migrator.down();
      });
      // An empty history is nobody's.
      expect(await on('a,public', one, up)).toEqual([1]);
      expect(await on('public', one, up)).toEqual([1]);
      expect(await on('a,public', two, up)).toEqual([2]);
      for (const work of [up, (m) => m.down(), (m) => m.resolve(2, { as: 'applied' })]) {
        expect((await failure(on('b,public', two, work))).message).toMatch(
          /starts with b, but the history is in public/,
        );
      }
      expect(await on('b', one, up)).toEqual([1]);
      expect(await on('b,public', two, up)).toEqual([2]);
      expect(await on('public', two, up)).toEqual([2]);
    });

    it('starts with an applied file that it would not run, and reverts it', async () => {
      await migrator.up();
      write('3.sql', '-- !Ups\ndrop table tenon_migrations;\n-- !Downs\ndelete from log;');
      await migrator.resolve(3, { as: 'applied' });
      await migrator.prepare();
      await migrator.down();
      expect(await log()).toEqual([]);
    });

    it('never leaves pending a file that has run and emptied the history', async () => {
      write('3.sql', '-- !Ups\ndelete from log; delete from tenon_migrations;');
      expect(await codeOf(migrator.up())).toBe('MIGRATION_FAILED');
      if (dialect === 'mysql') expect(await codeOf(migrator.up())).toBe('MIGRATION_HALF_APPLIED');
      else expect(await log()).toEqual([2]);
    });

    it("runs the engine's own kind of routine", async () => {
      const routine = {
        postgres: `create function shout() returns trigger as $body$ begin new.note := 'x'; return new;; end $body$ language plpgsql;
          create trigger shout before insert on log for each row execute function shout();
          select set_config('search_path', '', false);`,
        mysql: `create trigger shout before insert on log for each row begin set new.note = 'x';; end;`,
        sqlite: `create trigger shout after insert on log begin update log set note = 'x';; end;`,
      };
      write('3.sql', `-- !Ups\n${routine[dialect]}`);
      write('4.sql', entry(4));
      await migrator.up();
      expect(await db.query(raw('select note from log where n = 4'))).toEqual([{ note: 'x' }]);
      expect(await codeOf(migrator.down({ to: 2 }))).toBe('MIGRATION_NO_DOWNS');
      expect(await log()).toEqual([2, 4]);
    });

    it('runs bodies whose semicolons are not doubled', async () => {
      const routines = {
        postgres: `create function twice(n int) returns int begin atomic select 1; select case when n > 0 then n * 2 end; end;
          create rule never as on update to log do instead (select 1; select 2);
          insert into log values (twice(3), 'yz');`,
        mysql: `create trigger one before insert on log for each row if new.n = 6 then set new.note = 'y'; end if;
          create procedure fill() begin declare n int; if 1 then begin set n = case when 1 then 6 end; end; end if;
            insert into log (n) values (n); end;
          -- As a dump writes it
          DELIMITER $$
          create trigger two before insert on log for each row begin set new.note = concat(new.note, 'z'); end$$
          delimiter ;;
          /*!50003 create*/ procedure noop() begin do 1; end ;;
          delimiter ;
          call fill();`,
        sqlite: `create trigger one after insert on log begin
            update log set note = case when 1 then 'y' end; update log set note = note || 'z';
          end; insert into log (n) values (6);`,
      };
      write('3.sql', `-- !Ups\n${routines[dialect]}`);
      await migrator.up();
      expect(await db.query(sql`select note from log where n = 6`)).toEqual([{ note: 'yz' }]);
    });

    it('adopts a database that Play has migrated, and never runs its files again', async () => {
      await db.execute(sql`create table log (n integer, note text)`);
      await db.execute(sql`create table play_evolutions (id int not null primary key,
        hash varchar(255) not null, applied_at timestamp not null, apply_script text,
        revert_script text, state varchar(255), last_problem text)`);
      const at = new Date('2020-01-02T03:04:05Z');
      await db.execute(sql`insert into play_evolutions
        values (1, 'hash', ${at}, 'create table other (n integer);', '', 'applying_up', '')`);
      expect(await codeOf(migrator.prepare())).toBe('MIGRATION_NOT_ADOPTED');
      expect(await codeOf(migrator.adopt())).toBe('MIGRATION_HALF_APPLIED');
      await db.execute(sql`update play_evolutions set state = 'applied', applied_at = ${at}`);
      expect(await codeOf(migrator.adopt())).toBe('MIGRATION_EDITED');
      expect(await codeOf(migrator.up())).toBe('MIGRATION_NOT_ADOPTED');
      await db.execute(sql`update play_evolutions
        set apply_script = 'create table log (n integer, note text);', applied_at = ${at}`);
      expect(await migrator.adopt()).toEqual([1]);
      expect(await migrator.up()).toMatchObject([{ id: 2 }]);
      expect((await migrator.status())[0].appliedAt).toEqual(at);
      await migrator.down({ to: 0 });
      expect(await migrator.up()).toHaveLength(2);
    });

    it.skipIf(name === 'pglite')('applies each once when four processes start', async () => {
      const numbers = Array.from({ length: 15 }, (_, i) => i + 2);
      const shared = folder({
        '1.sql': ONE,
        ...Object.fromEntries(numbers.map((n) => [`${n}.sql`, entry(n)])),
      });
      const url = backend.embedded ? `sqlite:${folder()}/db` : await createDatabase(backend);
      const script = join(import.meta.dirname, '../fixtures/migrate.js');
      const nodes = [1, 2, 3, 4].map(() => runNode([script, url, shared]));
      await Promise.all(nodes.map((node) => node.waitFor(/connected/)));
      for (const { child } of nodes) child.stdin.end();
      for (const node of nodes) expect([await node.exit, node.output]).toEqual([0, 'connected\n']);
      const rows = await (await backend.open({ url })).db.query(sql`select n from log order by n`);
      expect(rows.map(({ n }) => n)).toEqual(numbers);
    });
  });
}
