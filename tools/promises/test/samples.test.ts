import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { available, folderWith, workspaceRoot } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { redis } from '@tenon-tools/test-servers/redis';
import { Db } from '@tenon/mongodb';
import { withTestApp } from '@tenon/testing';
import { describe, expect, it } from 'vitest';
import { useServers } from '../../../apps/warehouse/test/support.js';
import { ask } from './exchange.js';
import { fixture, json, restore, text } from './fixture.js';

const rootOf = (name) => join(workspaceRoot, 'apps', name);

/** Sends the recorded requests in order. An answer may have gained fields. */
async function replay(app, name) {
  for (const { line, body, answer } of json(`${name}-routes.json`))
    expect(await ask(app, line, body), line).toMatchObject(answer);
}

it("serves the library's data on its routes", async () => {
  const data = folderWith({});
  cpSync(fixture('library/covers'), join(data, 'covers'), { recursive: true });
  // A real folder takes 39 MB. PostgreSQL opens one only if these three numbers are its own, so a
  // PGlite that changes them needs a migration.
  const pglite = await PGlite.create(join(data, 'db'));
  const { rows } = await pglite.query(`
    select current_setting('server_version_num')::int / 10000 as major,
      pg_control_version as control, catalog_version_no as catalog
    from pg_control_system()`);
  await pglite.exec(text('library/dump.sql'));
  await pglite.close();
  expect(rows).toEqual([{ major: 19, control: 1905, catalog: 202610061 }]);

  const env = { DATA_DIR: data, TENON_LOG__LEVEL: 'error' };
  await withTestApp({ root: rootOf('library'), mode: 'prod', env }, (app) =>
    replay(app, 'library'),
  );
});

it("keeps the ticker's routes", () =>
  withTestApp({ root: rootOf('ticker') }, (app) => replay(app, 'ticker')));

describe.skipIf(!available(redis) || !hasMongo())('on Redis and MongoDB', () => {
  const servers = useServers();

  it("serves the warehouse's data on its routes", async () => {
    const { collections, list, asset } = json('warehouse.json');
    const app = await servers.start();
    await restore(app.get(Db), collections);
    expect((await ask(app, 'GET /warehouses')).json).toEqual(list);
    for (const method of ['HEAD', 'GET']) {
      const response = await app.fetch(`/warehouses/assets/${asset.id}`, { method });
      expect(Object.fromEntries(response.headers)).toMatchObject(asset.headers);
      expect(await response.text()).toBe(method === 'GET' ? asset.text : '');
    }
    await replay(app, 'warehouse');
  });
});
