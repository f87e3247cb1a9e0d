import { available, freePort, runNode, until } from '@tenon-tools/test-servers';
import { redis, redisCli } from '@tenon-tools/test-servers/redis';
import { startRedisSentinel } from '@tenon-tools/test-servers/redis-sentinel';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cacheOn, connect, failureOf } from './support.js';

describe.skipIf(!available(redis))('through a sentinel', () => {
  let group, settings;
  beforeAll(async () => {
    group = await startRedisSentinel({ password: 'a-s3cret', sentinelPassword: 'b-s3cret' });
    settings = { sentinel: { ...group.settings, password: 'b-s3cret' }, password: 'a-s3cret' };
  });
  afterAll(() => group.stop());
  const withSentinel = (change) => ({ ...settings, sentinel: { ...settings.sentinel, ...change } });

  it('says when either password is wrong', async () => {
    for (const wrong of [
      { ...settings, password: 's3cret' },
      withSentinel({ password: 's3cret' }),
    ]) {
      const error = await failureOf(connect(wrong));
      expect(error.code).toBe('REDIS_AUTH');
      expect(inspect(error, { depth: 10 })).not.toContain('s3cret');
    }
  });

  it('names an unknown master, and sentinels that are out of reach', async () => {
    await expect(connect(withSentinel({ name: 'nope' }))).rejects.toThrow('Check sentinel.name');
    const nodes = [`127.0.0.1:${await freePort()}`];
    await expect(connect(withSentinel({ nodes }))).rejects.toThrow(`the sentinels ${nodes}`);
  });

  it('leaves nothing behind after many starts and stops', async () => {
    const script = join(import.meta.dirname, 'fixtures/cycles.js');
    const child = runNode([script, JSON.stringify(settings), '15']);
    expect([await child.exit, child.output]).toEqual([0, '[]\n']);
  });

  it('follows a failover from a frozen master, and so does the memory tier', async () => {
    const client = await connect({ ...settings, commandTimeout: '2s' });
    const cache = await cacheOn(client, { prefix: 'p', tier: { enabled: true } });
    await until(() => cache.set('before', 1).then(() => client.wait(1, 500)));
    const old = await group.master();
    const promoted = group.servers.find((server) => server !== old);
    old.freeze();

    await until(() => cache.set('after', 2).then(() => true));
    expect(await redisCli(promoted, 'exists', 'p#e:after')).toBe('1');
    expect(await cache.get('before')).toBe(1);
    await until(async () => (await redisCli(promoted, 'pubsub', 'channels')).includes('p#changes'));
  });
});
