import { createInjector, defineModule, HealthCheck, listOf, Logger, named } from '@tenon/core';
import { Command } from '@tenon/core/kit';
import sqlModule, {
  Database,
  Databases,
  Migrator,
  openDatabase,
  sql,
  transactional,
} from '@tenon/sql';
import { freePort } from '@tenon-tools/test-servers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { codeOf, failure, folder, open, recordingLogger } from './backends.js';

const table = (name) =>
  `-- !Ups\ncreate table ${name} (n integer);\n-- !Downs\ndrop table ${name};`;
const FILES = {
  'conf/evolutions/default/1.sql': table('a'),
  'conf/evolutions/default/2.sql': table('b'),
  'conf/evolutions/audit/1.sql': table('a'),
};
const DATABASES = { default: { url: 'sqlite:data/default' }, audit: { url: 'sqlite:data/audit' } };
const moduleOf = (configure) => defineModule({ name: 'app', configure });

function wire({ db = DATABASES, configure = () => {}, root = folder(FILES), ...rest } = {}) {
  const modules = [sqlModule, moduleOf(configure)];
  const injector = createInjector({ modules, config: { db }, root, ...rest });
  onTestFinished(() => injector.stop());
  return injector;
}

describe('the module', () => {
  it('binds each database, migrated and health-checked', async () => {
    const injector = wire();
    await injector.start();
    const all = injector.get(Databases);
    expect(all.get()).toBe(injector.get(Database));
    expect(new Map(all).get('audit')).toBe(injector.get(named(Database, 'audit')));
    expect(await all.get().query(sql`select * from b`)).toEqual([]);
    expect(await codeOf(() => all.get('nope'))).toBe('SQL_UNKNOWN_DATABASE');
    const checks = injector.get(listOf(HealthCheck));
    expect(checks.map(({ name }) => name)).toEqual(['db.default', 'db.audit']);
    await injector.stop();
    expect(await codeOf(checks[0].check())).toBe('SQL_CLOSED');
  });

  it('runs a marked method in a transaction of its own database only', async () => {
    class Service {
      static inject = [Databases];
      constructor(readonly all) {}

      @transactional({ db: 'audit' })
      async fail() {
        for (const [, db] of this.all) await db.execute(sql`insert into a values (1)`);
        throw new Error('boom');
      }
    }
    const injector = wire({ configure: (binder) => binder.bindClass(Service) });
    await injector.start();
    await failure(injector.get(Service).fail());
    const counts = [...injector.get(Databases)].map(([, db]) => db.query(sql`select n from a`));
    expect(await Promise.all(counts)).toEqual([[{ n: 1 }], []]);
    const alone = { db: { default: DATABASES.default }, configure: (b) => b.bindClass(Service) };
    expect(await codeOf(() => wire(alone))).toBe('MISSING_BINDING');
  });

  it('stops a start in prod on pending files, unless told to apply them', async () => {
    const db = { default: DATABASES.default };
    expect((await failure(wire({ db, mode: 'prod' }).start())).message).toContain(
      'db.default has pending migrations: 1.sql, 2.sql. Run "tenon migrate up"',
    );
    const logger = recordingLogger();
    await wire({
      db: { default: { url: 'sqlite:memory', migrations: { auto: 'true' } } },
      mode: 'prod',
      configure: (binder) => binder.bind(Logger).toValue(logger),
    }).start();
    expect(logger.lines[0].message).toContain('db.default is in memory');
  });

  it.each([
    ['prod', [expect.stringContaining('db.default is embedded')]],
    ['dev', []],
  ])('warns of an embedded database only in prod: %s', async (mode, warnings) => {
    const logger = recordingLogger();
    await open({ url: 'sqlite:data.db' }, { root: folder({}), mode, logger });
    expect(logger.lines.map(({ message }) => message)).toEqual(warnings);
  });

  it('contacts no server for a database that is overridden', async () => {
    const db = { default: { url: `postgres://127.0.0.1:${await freePort()}/closed` } };
    const fake = {};
    const injector = wire({ db, overrides: [moduleOf((b) => b.bind(Database).toValue(fake))] });
    await injector.start();
    expect(injector.get(Databases).get()).toBe(fake);
    expect(injector.get(listOf(HealthCheck))).toEqual([]);
    expect((await failure(wire({ db }).start())).message).toMatch(/cannot connect.*ECONNREFUSED/);
  });

  it("gives the driver an option's text as the boolean that it spells", async () => {
    const injector = wire({
      db: { default: { url: 'sqlite:a.db', options: { readonly: 'false' } } },
    });
    await injector.start();
    expect(await injector.get(Database).withConnection((native) => native.readonly)).toBe(false);
  });

  it.each([
    [{ url: 'oracle://u:hunter2@127.0.0.1' }, 'must start with postgres://'],
    [{ url: 'jdbc:h2:mem:play' }, 'must be jdbc:postgresql://'],
    [{ url: 'jdbc:sqlite:a.db?journal_mode=wal' }, 'a plain path'],
    [{ url: 'jdbc:postgresql://127.0.0.1/a?sslmod=require' }, 'Write sslmode'],
    [{ url: 'postgres://u:hunter2#x@127.0.0.1/a' }, 'Percent-encode'],
    [{ url: 'postgres://localhost:1/hunter2@127.0.0.1/a' }, 'Percent-encode'],
    [{ url: 'mysql://u:hunter2%@127.0.0.1/a' }, 'Percent-encode'],
    [{ url: 'mysql://127.0.0.1/a?ssl-mode=SOMETIMES' }, '"ssl-mode" must be disabled or'],
    [{ url: 'postgres://127.0.0.1/a?sslmod=require' }, 'Write sslmode'],
    [{ url: 'postgres://127.0.0.1/a?password=x&hunter2' }, 'the parameter after password'],
    [{ url: 'postgres://127.0.0.1/a?ssl=true&sslmode=disable' }, 'contradicts'],
    [{ url: 'postgres://127.0.0.1/a?sslmode=disable&channel_binding=require' }, 'contradicts'],
    [{ url: 'postgres://127.0.0.1/a?sslmode=require', tls: false }, 'Keep one'],
    [{ url: 'postgres://127.0.0.1/a?connection_limit=2', pool: { max: 3 } }, 'Keep one'],
    [{ url: 'postgres://127.0.0.1/a?connection_limit=2', pool: { max: 10 } }, 'Keep one'],
    [{ url: 'postgres://127.0.0.1/a?statement_timeout=0', statementTimeout: '30s' }, 'Keep one'],
    [{ url: 'postgres://127.0.0.1/a?options=-c%20TimeZone%3DCET' }, 'runs in UTC'],
    [{ url: 'postgres://127.0.0.1:1,127.0.0.1:2/a' }, 'several hosts'],
    [{ url: 'mysql://127.0.0.1/a?serverTimezone=CET' }, '"serverTimezone" must be'],
    [{ url: 'mysql://127.0.0.1/a', password: 'hunter2', passwordPath: 'b' }, 'Keep one'],
    [{ url: 'postgres://127.0.0.1/a?sslmode=disable', tls: true }, 'Keep one'],
    [{ url: 'sqlite:' }, 'needs a path'],
    [{ url: 'sqlite:memory', pool: { max: 'ten' } }, 'pool.max must be a whole number'],
    [{ url: 'sqlite:memory', statementTimeout: 'soon' }, 'must be a duration'],
    [{ url: 'sqlite:memory', migration: {} }, 'Did you mean "migrations"'],
    [{}, 'url is not set'],
  ])('refuses the settings %j', async (settings, words) => {
    const { code, message } = await failure(() => wire({ db: { default: settings } }));
    expect([code, message]).toEqual(['INVALID_SETTINGS', expect.stringContaining(words)]);
    expect(message).not.toContain('hunter2');
  });
});

describe('tenon migrate', () => {
  async function migrate(root, line, options = {}, answer = false) {
    const injector = wire({ root });
    const [command] = injector.get(listOf(Command));
    const input = { args: line.split(' '), options };
    await injector.start({ only: command.needs(input) });
    const lines = [];
    const get = (key) => injector.get(key);
    const print = (text) => lines.push(text.replace(/ +\d{4}-.*Z$/, ''));
    const code = await command.run({ ...input, get, print, confirm: async () => answer });
    await injector.stop();
    return [code, ...lines];
  }

  it('shows, applies and reverts', async () => {
    const root = folder(FILES);
    expect(await migrate(root, 'up', { db: 'audit', 'dry-run': true })).toEqual([
      0,
      'db.audit: would apply 1.sql',
      '    create table a (n integer);',
    ]);
    expect(await migrate(root, 'up')).toHaveLength(4);
    expect(await migrate(root, 'down')).toEqual([1, expect.stringContaining('--yes')]);
    expect(await migrate(root, 'down', {}, true)).toEqual([0, 'db.default: reverted 2.sql']);
    await migrate(root, 'down', { db: 'audit', yes: true, to: '0' });
    expect(await migrate(root, 'status')).toEqual([
      0,
      ...['db.default', '  1.sql    applied', '  2.sql    pending'],
      ...['db.audit', '  1.sql    pending'],
    ]);
  });

  it("adopts Play's history", async () => {
    const root = folder(FILES);
    const { db, close } = await openDatabase(DATABASES.default, { root, migrate: false });
    await db.execute(sql`create table play_evolutions as select 1 id, 1700000000000 applied_at,
      'create table a (n integer);' apply_script, 'applied' state`);
    await close();
    expect(await migrate(root, 'adopt', { 'dry-run': true })).toEqual([
      0,
      'db.default: would adopt 1.sql',
    ]);
    expect(await migrate(root, 'adopt')).toEqual([0, 'db.default: adopted 1.sql']);
    expect(await migrate(root, 'adopt')).toEqual([0, 'db.default: nothing to adopt.']);
  });

  it('resolves a half-applied file', async () => {
    const root = folder({ 'conf/evolutions/default/1.sql': '-- !NoTransaction\n-- !Ups\nbad' });
    expect(await codeOf(migrate(root, 'up'))).toBe('MIGRATION_FAILED');
    await migrate(root, 'resolve 1', { 'dry-run': true });
    expect((await migrate(root, 'status'))[0]).toBe(1);
    expect(await migrate(root, 'resolve')).toEqual([0, 'db.default: marked 1.sql as applied.']);
    expect((await migrate(root, 'status'))[0]).toBe(0);
  });

  it.each([
    ['sideways', {}],
    ['down 2', {}],
    ['up', { db: 'nope' }],
    ['up', { to: 'two' }],
    ['resolve 1', { as: 'done' }],
  ])('refuses %s %j', async (line, options) => {
    expect(await codeOf(migrate(folder(), line, options))).toBe('USAGE');
  });

  it('starts a Migrator without migrating', async () => {
    const injector = wire();
    await injector.start({ only: [Migrator] });
    expect(await injector.get(Migrator).status()).toMatchObject([{ state: 'pending' }, {}]);
  });
});
