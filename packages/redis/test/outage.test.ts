import { available, until } from '@tenon-tools/test-servers';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { openRedis } from '@tenon/redis';
import { describe, expect, it } from 'vitest';
import { cacheOn, connect, failureOf, owned, recordingLogger } from './support.js';

const OUTAGES = [
  { name: 'killed', fail: (server) => server.kill(), mend: (server) => server.restart() },
  { name: 'frozen', fail: (server) => server.freeze(), mend: (server) => server.thaw() },
];
// Deadlines are read as each command is sent, so the connect keeps its patient ones.
const impatient = (client) => (client.options.commandTimeout = 200);

describe.skipIf(!available(redis)).each(OUTAGES)('with the server $name', ({ fail, mend }) => {
  it('fails commands by the deadline, and recovers unaided', async () => {
    const server = await owned(startRedis({ own: true }));
    const logger = recordingLogger();
    const client = await connect({ url: server.url }, { logger });
    const subscriber = client.duplicate();
    await subscriber.subscribe('news');
    impatient(client);
    await fail(server);
    await expect(client.get('k')).rejects.toThrow();
    await until(() => logger.lines.some(({ level }) => level === 'warn'));
    await mend(server);
    await until(() => client.publish('news', 'to the subscriber'));
    expect(logger.lines.find(({ level }) => level === 'info').message).toContain('is connected');
  });

  it('never sends a command that failed while it waited for the connection', async () => {
    const server = await owned(startRedis({ own: true }));
    const client = await connect({ url: server.url, options: { maxRetriesPerRequest: null } });
    impatient(client);
    await fail(server);
    await client.ping().catch(() => {});
    await until(() => client.status !== 'ready');
    await Promise.allSettled([client.incr('n'), client.multi().incr('n').incr('n').exec()]);
    await client.pipeline().incr('n').incr('n').exec();
    await until(() => client.offlineQueue.length === 0, 'failed commands to be let go');
    await mend(server);
    await until(() => client.ping());
    expect(await until(() => client.mget('n', 'other'))).toEqual([null, null]);
  });

  it('closes, and fails what was waiting', async () => {
    const server = await owned(startRedis({ own: true }));
    const settings = { url: server.url, commandTimeout: '1h', closeTimeout: 100 };
    const { client, close } = await openRedis(settings);
    await fail(server);
    const waiting = failureOf(client.get('k'));
    await close();
    expect(await waiting).toBeInstanceOf(Error);
    await until(() => client.status === 'end');
  });

  it('answers getOrSet from the loader, rejects changes, and caches again after', async () => {
    const server = await owned(startRedis({ own: true }));
    const logger = recordingLogger();
    const client = await connect({ url: server.url });
    const cache = await cacheOn(
      client,
      { readTimeout: 100, writeTimeout: 100, lock: true },
      logger,
    );
    await fail(server);
    let loads = 0;
    const load = () => new Promise((resolve) => setTimeout(resolve, 200, ++loads));
    const calls = Array.from({ length: 100 }, () => cache.getOrSet('k', load, { tags: ['t'] }));
    expect(new Set(await Promise.all(calls))).toEqual(new Set([1]));
    expect(await cache.get('k')).toBeUndefined();
    expect(logger.lines).toMatchObject([{ level: 'warn', code: 'CACHE_UNAVAILABLE' }]);

    impatient(client);
    const changes = [cache.set('a', 1), cache.delete('a'), cache.invalidateTag('t'), cache.clear()];
    for (const error of await Promise.all(changes.map(failureOf)))
      expect(error.code).toBe('CACHE_UNAVAILABLE');

    await mend(server);
    await until(() => cache.getOrSet('k', () => 'again').then(() => cache.get('k')));
  });

  it('drops the memory tier, since it may have missed a change', async () => {
    const server = await owned(startRedis({ own: true }));
    const client = await connect({ url: server.url });
    const logger = recordingLogger();
    const tier = { enabled: true, ttl: '1h' };
    const cache = await cacheOn(client, { prefix: 'p', tier }, logger);
    // An entry that is removed behind the cache's back shows whether the tier holds a copy.
    const holdsCopy = async () => {
      await cache.getOrSet('k', () => 'old');
      await cache.get('k');
      await client.del('p#e:k');
      return (await cache.get('k')) === 'old';
    };
    await until(holdsCopy);
    await fail(server);
    await until(() => logger.lines.some(({ message }) => message.includes('tier is off')));
    await mend(server);
    await until(async () => (await client.pubsub('CHANNELS')).length);
    expect(await cache.get('k')).toBeUndefined();
    await until(holdsCopy);
  });
});
