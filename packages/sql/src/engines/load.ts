import { resolve } from 'node:path';
import { messageOf, TenonError } from '@tenon/core/kit';
import type { Settings } from '../settings.js';
import { engineOf, pathOf } from '../url/engines.js';
import type { Driver, Opening } from './driver.js';

const DRIVERS = {
  postgres: () => import('./postgres/driver.js'),
  mysql: () => import('./mysql/driver.js'),
  sqlite: () => import('./sqlite/driver.js'),
  pglite: () => import('./pglite/driver.js'),
};

/** Loads the driver that the URL names, and opens the database if it is embedded. */
export async function loadDriver(settings: Settings, opening: Opening): Promise<Driver> {
  const engine = engineOf(settings.url)!;
  const { openDriver } = await DRIVERS[engine.name]();
  if (!engine.embedded) return openDriver(settings, opening);
  const given = pathOf(settings.url);
  const path = given && resolve(opening.root, given);
  return openDriver(settings, { ...opening, path }).catch((cause: unknown) => {
    if (cause instanceof TenonError) throw cause;
    const message = `${opening.name} cannot open ${path ?? settings.url}: ${messageOf(cause)}`;
    throw new TenonError('SQL_CONNECTION', message, { cause });
  });
}
