import { available, freePort, until } from '@tenon-tools/test-servers';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import cacheModule, { Cache } from '@tenon/cache';
import { createInjector, defineModule, HealthCheck, listOf, named } from '@tenon/core';
import { runHealthCheck } from '@tenon/core/kit';
import redisModule, { Redis } from '@tenon/redis';
import { describe, expect, it } from 'vitest';
import { owned, PATIENT } from './support.js';

const modules = [redisModule, cacheModule];
const cache = { default: { store: 'redis.default' } };

async function started(options) {
  const injector = createInjector({ modules, ...options });
  await owned({ stop: () => injector.stop() });
  await injector.start();
  return injector;
}

async function health(injector) {
  const checks = injector.get(listOf(HealthCheck));
  const results = await Promise.all(checks.map((check) => runHealthCheck(check, 20_000)));
  return Object.fromEntries(results.map(({ name, ok }) => [name, ok]));
}

it('reports a store that no instance provides as a wiring error', () => {
  const config = { redis: { defualt: { url: 'redis://127.0.0.1' } }, cache };
  expect(() => createInjector({ modules, config })).toThrow(/MISSING_BINDING.*redis\.default/);
});

it.each([Redis, named(Redis, 'default')])(
  'contacts no server once $name is replaced',
  async (key) => {
    const fake = defineModule({
      name: 'fake',
      configure: (binder) => binder.bind(key).toValue({}),
    });
    const config = { redis: { default: { url: `redis://127.0.0.1:${await freePort()}` } } };
    const injector = await started({ config, overrides: [fake], mode: 'prod' });
    expect(await health(injector)).toEqual({ 'cache.default': true });
  },
);

describe.skipIf(!available(redis))('the module', () => {
  it('binds each instance and its cache store, and closes them on stop', async () => {
    const { url } = await owned(startRedis({ own: true }));
    const injector = await started({
      config: {
        redis: { default: { url, ...PATIENT }, jobs: { url, db: 1, ...PATIENT } },
        cache: { default: { store: 'redis.jobs' } },
      },
    });
    const client = injector.get(Redis);
    expect(client).toBe(injector.get(named(Redis, 'default')));
    await injector.get(Cache).set('k', 1);
    expect(await client.keys('*')).toEqual([]);
    expect(await injector.get(named(Redis, 'jobs')).keys('*')).toEqual(['cache.default#e:k']);
    await injector.stop();
    await expect(client.ping()).rejects.toThrow('closed');
  });

  it('is unready while a required server, or the store of a strict cache, is down', async () => {
    const server = await owned(startRedis({ own: true }));
    const injector = await started({
      config: {
        redis: { default: { url: server.url, ...PATIENT } },
        cache: { ...cache, strict: { ...cache.default, fallback: false } },
      },
    });
    await server.kill();
    const down = { 'redis.default': false, 'cache.default': true, 'cache.strict': false };
    expect(await health(injector)).toEqual(down);
    await server.restart();
    await until(async () => Object.values(await health(injector)).every(Boolean));
  });

  it('starts and stays ready without a server that is not required, then finds it', async () => {
    const server = await owned(startRedis({ own: true }));
    await server.kill();
    const config = { redis: { default: { url: server.url, required: false } }, cache };
    const injector = await started({ config });
    expect(await health(injector)).toEqual({ 'cache.default': true });
    expect(await injector.get(Cache).getOrSet('k', () => 'loaded')).toBe('loaded');
    await server.restart();
    await until(() => injector.get(Redis).ping());
  });

  it('stops connecting when the injector stops', async () => {
    const server = await owned(startRedis({ own: true }));
    server.freeze();
    const slow = { url: server.url, connectTimeout: '1h', commandTimeout: '1h' };
    const injector = createInjector({ modules, config: { redis: { default: slow } } });
    const starting = expect(injector.start()).rejects.toMatchObject({ code: 'STOPPED' });
    await new Promise((resolve) => setTimeout(resolve, 50));
    await injector.stop({ timeoutMs: 3_600_000 });
    await starting;
  });
});
