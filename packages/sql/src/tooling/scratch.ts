import { randomBytes } from 'node:crypto';
import { messageOf, parseSettings, TenonError } from '@tenon/core/kit';
import type { Database } from '../database.js';
import type { MigrationFile } from '../migrations/files.js';
import { parseMigration } from '../migrations/parse.js';
import { connect, migratorOf } from '../open.js';
import { instanceSettings } from '../settings.js';
import { raw, sql } from '../tag.js';
import { engineOf, isEmbedded, type Engine } from '../url/engines.js';
import { dialectOf, migrationsOf, type Configured } from './check/migrations.js';

export interface Scratch {
  readonly db: Database;
  readonly engine: Engine;
  /** The driver's own connection, which `db` is held to. */
  readonly native: unknown;
}

const EXTENSION = /\bcreate\s+extension\s+(?:if\s+not\s+exists\s+)?"?([\w-]+)/gi;
const LEAVES = /^(?:use\s|(?:create|drop|alter)\s+database\b|alter\s+system\b)/i;
const SEARCH_PATH = /(?:search_path(?:=|%3D)|[?&](?:currentSchema|schema)=)((?:[\w,]|%2C)+)/i;

/** Runs `work` on a new database that has the migrations. The configured one is never contacted. */
export async function withScratch<T>(
  of: Configured,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const { url, scratchUrl, options } = of.all[of.name]!;
  const [name, dialect] = [`db.${of.name}`, dialectOf(url)];
  const files = await migrationsOf(of);
  if (!scratchUrl) {
    if (dialect === 'mysql') {
      const message = `${name} is MySQL, which has no embedded form. Set ${name}.scratchUrl to a server on which a database may be made and dropped.`;
      throw new TenonError('SQL_NO_SCRATCH', message);
    }
    if (dialect === 'sqlite') return migrated(of, { url: 'sqlite:memory' }, work);
    const own = isEmbedded(url) ? Object(options.extensions) : {};
    const extensions = { ...(await extensionsFor(files)), ...own };
    return migrated(of, { url: 'pglite:memory', options: { extensions } }, work);
  }

  for (const { text, file } of files) {
    const { statements } = parseMigration(text, file, dialect).ups;
    const stray = statements.find((one) => LEAVES.test(one.text));
    if (stray) {
      const message = `${file}:${stray.line}: This statement would reach beyond the scratch database.`;
      throw new TenonError('SQL_NO_SCRATCH', message);
    }
  }
  const settings = parseSettings(instanceSettings, { url: scratchUrl }, name);
  const server = await connect(settings, { name: `${name}.scratchUrl`, root: of.root });
  const database = `tenon_scratch_${randomBytes(6).toString('hex')}`;
  try {
    await server.script(`create database ${database}`, 0);
    try {
      const own = scratchUrl.replace(/^(\w+:\/\/[^/?]*)[^?]*/, `$1/${database}`);
      return await migrated(of, { url: own }, work, database);
    } finally {
      await server.script(`drop database ${database}`, 0);
    }
  } finally {
    await server.close();
  }
}

async function migrated<T>(
  of: Configured,
  where: { url: string; options?: object },
  work: (scratch: Scratch) => Promise<T>,
  expected?: string,
): Promise<T> {
  const { url, strict, migrations } = of.all[of.name]!;
  const options = { name: `db.${of.name}`, root: of.root };
  const settings = {
    ...parseSettings(instanceSettings, { ...where, strict }, options.name),
    migrations,
  };
  const engine = engineOf(where.url)!;
  const db = await connect(settings, options);
  try {
    if (expected) await assertIn(db, expected);
    await migratorOf(db, settings, options, of.all)
      .up()
      .catch((cause: unknown) => {
        throw migrationFailure(cause, options.name, engine);
      });
    return await db.withConnection(async (native) => {
      const path = db.dialect === 'postgres' && SEARCH_PATH.exec(url)?.[1];
      if (path)
        await db.execute(
          sql`select set_config('search_path', ${`${decodeURIComponent(path)},public`}, false)`,
        );
      return work({ db, engine, native });
    });
  } finally {
    await db.close();
  }
}

/** A parameter of the URL can name a database too, and the migrations must never run in that. */
async function assertIn(db: Database, expected: string): Promise<void> {
  const current = raw(db.dialect === 'mysql' ? 'database()' : 'current_database()');
  const row = await db.queryOne(sql`select ${current} as name`);
  if (row?.name === expected) return;
  const message = `${db.name}.scratchUrl names its database in a parameter. Name it in the path.`;
  throw new TenonError('SQL_NO_SCRATCH', message);
}

/** Says where a migration failed, without the advice on repairing a real database. */
function migrationFailure(cause: unknown, name: string, engine: Engine): unknown {
  const [, place, why] = /^\S+: (.+?:\d+) failed: (.*)/.exec(messageOf(cause)) ?? [];
  if (!place) return cause;
  const lacking = engine === 'pglite' && /^(?:extension|role) "/.test(why!);
  const hint = lacking ? ` Set ${name}.scratchUrl to a server that has it.` : '';
  return new TenonError('MIGRATION_FAILED', `${place}: The migration failed: ${why}.${hint}`, {
    cause,
  });
}

/** The extensions that the migrations ask for and that come with PGlite. */
async function extensionsFor(files: readonly MigrationFile[]): Promise<Record<string, unknown>> {
  const found: Record<string, unknown> = {};
  for (const [, name] of files.flatMap(({ text }) => [...text.matchAll(EXTENSION)])) {
    const id = name!.toLowerCase().replace('-', '_');
    const specifier = `@electric-sql/pglite/contrib/${id}`;
    // The migration itself says so if there is no such extension.
    const loaded = (await import(specifier).catch(() => ({}))) as Record<string, unknown>;
    if (loaded[id]) found[id] = loaded[id];
  }
  return found;
}
