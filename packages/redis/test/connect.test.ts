import { available } from '@tenon-tools/test-servers';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { createInjector, HealthCheck, listOf, named } from '@tenon/core';
import redisModule, { Redis } from '@tenon/redis';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';

describe.skipIf(!available(redis))('on a real redis-server', () => {
  let server;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.stop());

  it('binds a connected client, and closes it on stop', async () => {
    const injector = createInjector({
      modules: [redisModule],
      config: { redis: { default: { url: server.url } } },
    });
    await injector.start();
    const client = injector.get(Redis);
    expect(client).toBe(injector.get(named(Redis, 'default')));
    expect(await injector.get(listOf(HealthCheck))[0].check()).toBe('PONG');
    await injector.stop();
    await expect(client.ping()).rejects.toThrow();
  });
});
