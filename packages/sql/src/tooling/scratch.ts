import { randomBytes } from 'node:crypto';
import { messageOf, parseSettings, TenonError } from '@tenon/core/kit';
import type { Database } from '../database.js';
import type { CatalogTable } from '../engines/catalog.js';
import { describeTable, DIALECTS, listTables } from '../engines/dialects.js';
import type { Link } from '../engines/driver.js';
import type { Confinement, Tooling } from '../engines/tooling.js';
import { HISTORY } from '../migrations/history.js';
import { connect, migratorOf } from '../open.js';
import { instanceSettings, type DatabaseSettings } from '../settings.js';
import { raw } from '../tag.js';
import { engineOf, isEmbedded } from '../url/engines.js';
import { dialectOf, migrationsOf, type Configured } from './check/migrations.js';

export interface Scratch {
  readonly db: Database;
  /** The connection that `db` is held to. */
  readonly link: Link;
  readonly tooling: Tooling;
}

/** Runs `work` on a new database that has the migrations. The configured one is never contacted. */
export async function withScratch<T>(
  of: Configured,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const { url, scratchUrl, options, strict, migrations } = of.all[of.name]!;
  const opening = { name: `db.${of.name}`, root: of.root };
  const { name } = opening;
  const tooling = await DIALECTS[dialectOf(url)].tooling();

  async function migrated(
    where: DatabaseSettings,
    confinement?: Confinement,
    database?: string,
  ): Promise<T> {
    const settings = { ...parseSettings(instanceSettings, { ...where, strict }, name), migrations };
    const db = await connect(settings, opening);
    try {
      if (database) await assertIn(db, tooling.server!.currentDatabase, database);
      await migratorOf(db, settings, opening, of.all, confinement)
        .up()
        .catch((cause: unknown) => {
          throw migrationFailure(cause, name, engineOf(where.url)!.embedded);
        });
      return await db.withSession(async ({ link }) => {
        await tooling.resemble?.(db, url);
        return work({ db, link, tooling });
      });
    } finally {
      await db.close();
    }
  }

  if (!scratchUrl) {
    const texts = (await migrationsOf(of)).map(({ text }) => text);
    if (tooling.embedded) {
      const { confinement, ...where } = await tooling.embedded(
        texts,
        isEmbedded(url) ? options : {},
      );
      return migrated(where as DatabaseSettings, confinement);
    }
    const message = `${name} is MySQL, which has no embedded form. Set ${name}.scratchUrl to a server on which a database may be made and dropped.`;
    throw new TenonError('SQL_NO_SCRATCH', message);
  }

  const settings = parseSettings(instanceSettings, { url: scratchUrl }, name);
  const server = await connect(settings, { ...opening, name: `${name}.scratchUrl` });
  const database = `tenon_scratch_${randomBytes(6).toString('hex')}`;
  let confinement: Confinement | undefined;
  try {
    await server.script(`create database ${database}`, 0);
    try {
      confinement = await tooling.server!.confine(server, database);
      const own = scratchUrl.replace(/^(\w+:\/\/[^/?]*)[^?]*/, `$1/${database}`);
      return await migrated({ url: own, ...confinement.login }, confinement, database);
    } finally {
      await server.script(`drop database ${database}`, 0).finally(confinement?.release);
    }
  } finally {
    await server.close();
  }
}

/** The tables and views that the migrations made. */
export async function readTables(db: Database): Promise<CatalogTable[]> {
  const tables: (CatalogTable | undefined)[] = [];
  for (const name of await listTables(db))
    if (name !== HISTORY) tables.push(await describeTable(db, name));
  return tables.filter((table): table is CatalogTable => !!table?.columns.length);
}

/** A parameter of the URL can name a database too, and the migrations must never run in that. */
async function assertIn(db: Database, current: string, expected: string): Promise<void> {
  const row = await db.queryOne(raw(`select ${current} as name`));
  if (row?.name === expected) return;
  const message = `${db.name}.scratchUrl names its database in a parameter. Name it in the path.`;
  throw new TenonError('SQL_NO_SCRATCH', message);
}

/** Says where a migration failed, without the advice on repairing a real database. */
function migrationFailure(cause: unknown, name: string, embedded: boolean): unknown {
  const [, place, why] = /^\S+: (.+?:\d+) failed: (.*)/.exec(messageOf(cause)) ?? [];
  if (!place) return cause;
  if (((cause as Error).cause as TenonError).code === 'SQL_NO_SCRATCH')
    return new TenonError('SQL_NO_SCRATCH', `${place}: ${why}`);
  const lacking = embedded && /^(?:extension|role) "/.test(why!);
  const hint = lacking ? ` Set ${name}.scratchUrl to a server that has it.` : '';
  return new TenonError('MIGRATION_FAILED', `${place}: The migration failed: ${why}.${hint}`, {
    cause,
  });
}
