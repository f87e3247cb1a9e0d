import { resolve } from 'node:path';
import { messageOf, TenonError } from '@tenon/core/kit';
import type { Settings } from '../settings.js';
import { engineOf, pathOf } from '../url/engines.js';
import type { Driver } from './driver.js';

/** Loads the driver that the URL names, and opens the database if it is embedded. */
export async function loadDriver(
  settings: Settings,
  name: string,
  root: string,
  inTest = false,
): Promise<Driver> {
  const engine = engineOf(settings.url);
  if (engine === 'postgres' || engine === 'mysql') {
    const { serverOf } = await import('./server.js');
    const server = await serverOf(settings, name, root);
    return engine === 'postgres'
      ? (await import('./postgres/driver.js')).postgresDriver(server, settings)
      : (await import('./mysql/driver.js')).mysqlDriver(server, settings);
  }
  const given = pathOf(settings.url);
  const path = given && resolve(root, given);
  try {
    return engine === 'pglite'
      ? await (
          await import('./pglite/driver.js')
        ).pgliteDriver(path, settings, name, inTest)
      : await (await import('./sqlite/driver.js')).sqliteDriver(path, settings);
  } catch (cause) {
    if (cause instanceof TenonError) throw cause;
    const message = `${name} cannot open ${path ?? settings.url}: ${messageOf(cause)}`;
    throw new TenonError('SQL_CONNECTION', message, { cause });
  }
}
