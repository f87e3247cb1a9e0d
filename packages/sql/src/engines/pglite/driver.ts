import type { PGlite, PGliteOptions } from '@electric-sql/pglite';
import type { Driver, Opening } from '../driver.js';
import { POSTGRES } from '../postgres/dialect.js';
import type { Settings } from '../../settings.js';
import { closeEngine, loadPglite, type Start } from './engine.js';
import { ensureDatabase, lockFolder } from './folder.js';
import { PgliteLink } from './link.js';
import { borrow } from './spares.js';

export async function openDriver(
  { options }: Settings,
  { name, inTest, path: dataDir }: Opening,
): Promise<Driver> {
  const start = await loadPglite();
  const unlock = dataDir ? await lockFolder(dataDir, name) : undefined;
  try {
    const reusable = inTest && !dataDir && !Object.keys(options).length;
    const lease = reusable ? await borrow(() => start({})) : undefined;
    const engine =
      lease?.engine ?? (await (dataDir ? startIn(dataDir, start, options) : start(options)));
    const link = new PgliteLink(engine, !dataDir && !options.loadDataDir);
    return {
      ...POSTGRES,
      embedded: true,
      connect: () => link,
      crash: () => link.crash,
      close: () => closeEngine(lease ?? engine).finally(unlock),
    };
  } catch (error) {
    await unlock?.();
    throw error;
  }
}

async function startIn(dataDir: string, start: Start, given: PGliteOptions): Promise<PGlite> {
  const options = { ...given, dataDir };
  // A file system of the app's own decides where the files go.
  if (options.fs) return start(options);
  await ensureDatabase(dataDir, async (draft) => {
    await closeEngine(await start({ ...options, dataDir: draft }));
    delete options.loadDataDir;
  });
  return start(options);
}
