import { randomUUID } from 'node:crypto';
import { startMongo } from '@tenon-tools/test-servers/mongodb';
import { startRedis } from '@tenon-tools/test-servers/redis';
import { Db } from '@tenon/mongodb';
import { testApp } from '@tenon/testing';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

export const root = new URL('..', import.meta.url);

/** MongoDB and Redis for a suite. `start` runs the app on a database and a cache of its own. */
export function useServers() {
  const servers = {
    async start(env = {}) {
      const name = `warehouse-${randomUUID()}`;
      const app = await testApp({
        root,
        listen: true,
        env: { MONGODB_URL: servers.mongo.url, REDIS_URL: servers.redis.url, ...env },
        config: { mongodb: { default: { database: name } }, cache: { default: { prefix: name } } },
      });
      onTestFinished(() => app.get(Db).dropDatabase().finally(app.stop));
      return app;
    },
  };
  beforeAll(async () => {
    servers.mongo = await startMongo();
    servers.redis = await startRedis({ own: true });
  });
  afterAll(() => Promise.all([servers.mongo?.stop(), servers.redis?.stop()]));
  return servers;
}
