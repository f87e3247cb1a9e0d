import { available, until } from '@tenon-tools/test-servers';
import { redis, redisCli, startRedis } from '@tenon-tools/test-servers/redis';
import { openRedis } from '@tenon/redis';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { endpointTo } from './endpoint.js';
import { cacheOn, connect, failureOf, owned } from './support.js';

async function behindEndpoint(settings = {}) {
  const server = await owned(startRedis({ own: true }));
  const endpoint = await endpointTo(server);
  const client = await connect({ url: endpoint.url, ...settings });
  const failOver = async () => {
    const next = (endpoint.target = await owned(startRedis({ own: true })));
    await redisCli(server, 'replicaof', '127.0.0.1', new URL(next.url).port);
    return next;
  };
  const blocked = () =>
    until(async () => /cmd=blpop/.test(await redisCli(server, 'client', 'list')));
  return { server, endpoint, client, failOver, blocked };
}

describe.skipIf(!available(redis))('behind one address', () => {
  it.each([
    ['a command', (client) => client.set('k', 'v')],
    ['a script', (client) => client.eval(`return redis.call('SET', KEYS[1], 'v')`, 1, 'k')],
    ['a transaction', (client) => client.multi().set('k', 'v').exec()],
  ])('leaves a demoted master that refuses %s', async (_, write) => {
    const { client, failOver } = await behindEndpoint();
    const next = await failOver();
    await failureOf(write(client));
    await until(() => write(client));
    expect(await redisCli(next, 'get', 'k')).toBe('v');
  });

  it("takes a memory tier's subscription along to the new master", async () => {
    const { server, client, failOver } = await behindEndpoint();
    const cache = await cacheOn(client, { prefix: 'p', tier: { enabled: true } });
    await until(() => redisCli(server, 'pubsub', 'channels'));
    const next = await failOver();
    await until(() => cache.set('k', 1).then(() => true));
    expect(await until(() => redisCli(next, 'pubsub', 'channels'))).toBe('p#changes:0');
  });

  it.each([3, 2])(
    'keeps subscriptions through drops as it restores them (RESP%i)',
    async (protocol) => {
      const { server, endpoint, client } = await behindEndpoint({
        options: { protocol, keyPrefix: 'p:' },
      });
      const subscriber = client.duplicate();
      await subscriber.subscribe('news', 'gone');
      await subscriber.psubscribe('sport.*');
      await subscriber.ssubscribe('shard');
      await subscriber.unsubscribe('gone');
      const heard = new Set();
      for (const event of ['message', 'pmessage', 'smessage'])
        subscriber.on(event, (...args) => heard.add(args.at(-2)));
      Object.assign(endpoint, { cuts: 3, cutOn: /subscribe/ }).drop();
      await until(() => !endpoint.cuts);
      await until(async () => {
        for (const channel of ['gone', 'news', 'sport.ski'])
          await redisCli(server, 'publish', channel, 'x');
        await redisCli(server, 'spublish', 'p:shard', 'x');
        return heard.size >= 3;
      });
      expect([...heard].sort()).toEqual(['news', 'p:shard', 'sport.ski']);
    },
  );

  it('finds out that an idle subscriber has been cut off in silence', async () => {
    const { server, endpoint, client } = await behindEndpoint();
    const subscriber = client.duplicate({ commandTimeout: 300 });
    await until(() => subscriber.subscribe('news'));
    let heard;
    subscriber.on('message', (_, message) => (heard = message));
    endpoint.mute();
    await until(() => redisCli(server, 'publish', 'news', 'hello').then(() => heard));
    expect(heard).toBe('hello');
  });

  describe('a blocking command under a commandTimeout', () => {
    async function withWorker() {
      const rig = await behindEndpoint();
      const worker = rig.client.duplicate({ commandTimeout: 200 });
      await until(() => worker.ping());
      return { ...rig, worker };
    }

    it('waits for its answer, behind another and in a pipeline too', async () => {
      const { client, worker } = await withWorker();
      const popped = [worker.blpop('jobs', 20), worker.call('BLPOP', 'jobs', 0)];
      const piped = worker.pipeline().blpop('jobs', 20).exec();
      await sleep(1000);
      await client.rpush('jobs', 'a', 'b', 'c');
      expect((await Promise.all(popped)).map(([, item]) => item)).toEqual(['a', 'b']);
      expect(await piped).toEqual([[null, ['jobs', 'c']]]);
    });

    it('fails only with its connection, once it has held up another command', async () => {
      const { client, worker } = await withWorker();
      await Promise.all([worker.blpop('jobs', 0), worker.set('late', 1)].map(failureOf));
      await until(async () => /blocked_clients:0/.test(await client.info('clients')));
      await client.rpush('jobs', 'a');
      expect([await client.llen('jobs'), await client.get('late')]).toEqual([1, null]);
    });

    it('fails on a silent server, and while there is no connection', async () => {
      const { endpoint, worker } = await withWorker();
      Object.assign(endpoint, { cuts: Infinity, cutOn: /hello/ }).mute();
      await expect(worker.blpop('jobs', 0.1)).rejects.toThrow('timed out');
      await expect(worker.blpop('jobs', 0)).rejects.toThrow('timed out');
    });
  });

  it('keeps a blocking command waiting through drops and a failover', async () => {
    const { endpoint, client, failOver, blocked } = await behindEndpoint();
    Object.assign(endpoint, { cuts: 3, cutOn: /blpop/ });
    const popped = client.duplicate({ commandTimeout: undefined }).blpop('jobs', 0);
    await blocked();
    await redisCli(await failOver(), 'rpush', 'jobs', 'first');
    expect(await popped).toEqual(['jobs', 'first']);
  });

  it.each([0, 1])('misses no entry after `$` in a drop, in a stream of %i', async (length) => {
    const { server, endpoint, client } = await behindEndpoint();
    if (length) await redisCli(server, 'xadd', 'p:log', '1-1', 'n', 'old');
    const worker = client.duplicate({ commandTimeout: undefined, keyPrefix: 'p:' });
    const read = worker.xread('BLOCK', 3000, 'STREAMS', 'log', '$');
    await until(async () => /blocked_clients:1/.test(await client.info('clients')));
    Object.assign(endpoint, { cuts: Infinity, cutOn: /xread/ }).drop();
    await redisCli(server, 'xadd', 'p:log', '2-1', 'n', 'new');
    endpoint.cuts = 0;
    expect(await read).toEqual([['p:log', [['2-1', ['n', 'new']]]]]);
  });

  it('fails a blocking command that is refused, or whose time ran out in an outage', async () => {
    const { endpoint, client } = await behindEndpoint();
    const worker = client.duplicate({ commandTimeout: undefined });
    await client.set('text', 'x');
    await expect(worker.blpop('text', 0)).rejects.toThrow('WRONGTYPE');
    Object.assign(endpoint, { cuts: Infinity, cutOn: /blpop/ });
    await expect(worker.blpop('jobs', 0.3)).rejects.toThrow('connection close');
  });

  it('fails a blocking command on a close that comes between two connections', async () => {
    const { endpoint, blocked } = await behindEndpoint();
    const { client, close } = await openRedis({ url: endpoint.url, closeTimeout: 50 });
    const failed = failureOf(client.duplicate({ commandTimeout: undefined }).blpop('jobs', 0));
    await blocked();
    Object.assign(endpoint, { cuts: 1000, cutOn: /hello/ }).drop();
    while (endpoint.cuts > 996) await sleep(10);
    await close();
    expect((await failed).message).toContain('closed');
  });
});
