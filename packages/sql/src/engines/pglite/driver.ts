import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PGlite } from '@electric-sql/pglite';
import { importDriver, TenonError } from '@tenon/core/kit';
import { tryLock } from '../../process-lock.js';
import type { Settings } from '../../settings.js';
import type { Driver } from '../../drivers/driver.js';
import { PgliteLink } from './link.js';
import { borrow } from './spares.js';
import { postgresCode } from '../../drivers/postgres-answers.js';

export async function pgliteDriver(
  dataDir: string | undefined,
  { options }: Settings,
  name: string,
  inTest: boolean,
): Promise<Driver> {
  const { PGlite } = await importDriver(
    '@electric-sql/pglite',
    () => import('@electric-sql/pglite'),
  );
  const unlock = dataDir ? await lockFolder(dataDir, name) : undefined;
  try {
    const create = (): Promise<PGlite> =>
      keepingExitCode(() => PGlite.create({ ...options, ...(dataDir && { dataDir }) }));
    const reusable = inTest && !dataDir && !Object.keys(options ?? {}).length;
    const lease = reusable ? await borrow(create) : undefined;
    const engine = lease?.engine ?? (await (dataDir ? createWhole(dataDir, create) : create()));
    const link = new PgliteLink(engine);
    return {
      dialect: 'postgres',
      embedded: true,
      codeOf: postgresCode,
      connect: () => link,
      close: () => keepingExitCode(() => (lease ?? engine).close()).finally(unlock),
    };
  } catch (error) {
    await unlock?.();
    throw error;
  }
}

/** PGlite has no lock of its own, and two processes on one folder corrupt it. */
async function lockFolder(dir: string, name: string): Promise<() => Promise<void>> {
  mkdirSync(dir, { recursive: true });
  const unlock = await tryLock(dir);
  if (unlock) return unlock;
  throw new TenonError(
    'SQL_DATA_LOCKED',
    `${name} cannot open ${dir}: another process has this data folder open. Stop that process, or use another folder.`,
  );
}

/** A process killed while it first fills the folder leaves files that PGlite could never open. */
async function createWhole(dir: string, create: () => Promise<PGlite>): Promise<PGlite> {
  const marker = join(dir, 'tenon-unfinished');
  if (existsSync(marker)) {
    const leftovers = readdirSync(dir).map((entry) => join(dir, entry));
    for (const path of leftovers) if (path !== marker) rmSync(path, { recursive: true });
  } else if (!readdirSync(dir).length) writeFileSync(marker, '');
  const engine = await create();
  rmSync(marker, { force: true });
  return engine;
}

/** The WebAssembly runtime reports its own exits as the process's. */
async function keepingExitCode<T>(work: () => Promise<T>): Promise<T> {
  const { exitCode } = process;
  try {
    return await work();
  } finally {
    process.exitCode = exitCode;
  }
}
