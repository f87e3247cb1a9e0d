import { available, runNode } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { redis } from '@tenon-tools/test-servers/redis';
import { Db, ObjectId } from '@tenon/mongodb';
import { Redis } from '@tenon/redis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { root, useServers } from './support.js';

const list = async (app, query = '') => (await app.fetch(`/warehouses${query}`)).json();
const add = (app, json) => app.fetch('/warehouses', { json });
const stored = (app) => app.get(Db).collection('warehouses');

function launch(env) {
  const blank = { MONGODB_URL: undefined, REDIS_URL: undefined, PORT: '0' };
  const run = runNode(['dist/main.js'], { cwd: root, env: { ...blank, ...env } });
  onTestFinished(() => void run.child.kill('SIGKILL'));
  return run;
}

it('says how to start the servers that it has not been given', async () => {
  const run = launch({});
  expect(await run.exit).toBe(1);
  expect(run.output).toMatch(/docker run .* mongo[^]*MONGODB_URL=[^]*REDIS_URL=/);
});

describe.skipIf(!available(redis) || !hasMongo())('on Redis and MongoDB', () => {
  const servers = useServers();

  it('writes and reads version 1 of its documents', async () => {
    const app = await servers.start();
    const response = await add(app, { name: ' $North ', city: 'Oslo' });
    const { id } = await response.json();
    expect(response.status).toBe(201);
    expect(await stored(app).findOne()).toEqual({
      _id: new ObjectId(id),
      v: 1,
      name: '$North',
      city: 'Oslo',
    });
    await stored(app).insertOne({
      _id: new ObjectId('a'.repeat(24)),
      v: 1,
      name: 'East',
      city: 'Åre',
    });
    expect(await list(app)).toEqual({
      items: [
        { id, name: '$North', city: 'Oslo' },
        { id: 'a'.repeat(24), name: 'East', city: 'Åre' },
      ],
    });
  });

  it('serves the list from Redis until a warehouse is added', async () => {
    const app = await servers.start();
    await app.get(Redis).flushdb();
    expect((await list(app)).items).toEqual([]);
    expect(await app.get(Redis).dbsize()).toBeGreaterThan(0);
    await stored(app).insertOne({ v: 1, name: 'Behind its back', city: 'Oslo' });
    expect((await list(app)).items).toEqual([]);
    await add(app, { name: 'North', city: 'Oslo' });
    expect((await list(app)).items).toHaveLength(2);
  });

  it('pages a long list', async () => {
    const app = await servers.start();
    await stored(app).insertMany(
      Array.from({ length: 101 }, (_, i) => ({ v: 1, name: `W${100 + i}`, city: 'x' })),
    );
    const { items, next } = await list(app);
    expect(items).toHaveLength(100);
    expect((await list(app, `?after=${next}`)).items).toMatchObject([{ name: 'W200' }]);
    expect((await list(app, '?after=junk')).statusCode).toBe(400);
  });

  it('refuses bad input, and a name that is taken', async () => {
    const app = await servers.start();
    await add(app, { name: 'North', city: 'Oslo' });
    expect((await add(app, { name: 'North', city: 'Bergen' })).status).toBe(409);
    const bad = await add(app, { name: { $gt: '' }, city: 'a\0' });
    expect([bad.status, Object.keys((await bad.json()).fields)]).toEqual([400, ['name', 'city']]);
  });

  it('runs as a process, and ends cleanly on SIGTERM', async () => {
    const run = launch({ MONGODB_URL: servers.mongo.url, REDIS_URL: servers.redis.url });
    const [, url] = await run.waitFor(/Listening on (http:[^\s"]+)/);
    expect((await fetch(`${url}/health/ready`)).status).toBe(200);
    run.child.kill('SIGTERM');
    expect(await run.exit).toBe(0);
    expect(run.output).not.toContain('still running');
  });

  it('goes on serving while Redis is down', async () => {
    const app = await servers.start();
    await servers.redis.kill();
    onTestFinished(servers.redis.restart);
    expect((await add(app, { name: 'North', city: 'Oslo' })).status).toBe(201);
    expect((await list(app)).items).toHaveLength(1);
  });
});
