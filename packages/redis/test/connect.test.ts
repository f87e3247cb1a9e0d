import { available, freePort, runNode, until } from '@tenon-tools/test-servers';
import { redis, redisCli, startRedis } from '@tenon-tools/test-servers/redis';
import { selfSigned } from '@tenon-tools/test-servers/self-signed';
import { openRedis } from '@tenon/redis';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { connect, failureOf, owned, recordingLogger } from './support.js';

describe('settings', () => {
  it.each([
    [{}, 'exactly one of url, cluster and sentinel'],
    [{ url: 'redis://127.0.0.1', cluster: ['127.0.0.1:1'] }, 'exactly one'],
    [{ url: '127.0.0.1:6379' }, 'redis.url: must look like'],
    [{ url: 'http://127.0.0.1' }, 'redis.url: must look like'],
    [{ url: 'redis://:s3cret/x@127.0.0.1' }, 'percent-encoded'],
    [{ url: 'redis://:1#s3cret@127.0.0.1' }, 'percent-encoded'],
    [{ url: 'redis://:s3cret%@127.0.0.1' }, 'percent-encoded'],
    [{ cluster: [] }, 'at least one node'],
    [{ cluster: ['127.0.0.1:1'], db: 2 }, 'redis.db: a cluster has only database 0'],
    [{ cluster: ['redis://127.0.0.1:1/2'] }, 'redis.cluster: a cluster has only database 0'],
    [{ url: 'redis://127.0.0.1:1/0', db: 3 }, 'redis.db: conflicts with the db in url'],
    [{ url: 'redis://127.0.0.1:1?db=1', db: 3 }, 'redis.db: conflicts'],
    [{ url: 'redis://:s3cret@127.0.0.1:1', password: 's3cret2' }, 'redis.password: conflicts'],
    [{ url: 'redis://a@127.0.0.1:1', options: { username: 'b' } }, 'options.username: conflicts'],
    [{ url: 'redis://127.0.0.1:1', options: { port: 2 } }, 'options.port: conflicts'],
    [{ url: 'redis://127.0.0.1:1?commandTimeout=9', commandTimeout: 8 }, 'conflicts'],
    [{ url: 'redis://127.0.0.1:1?connectTimeout=9', connectTimeout: '5s' }, 'conflicts'],
    [
      { url: 'redis://127.0.0.1:1', commandTimeout: '2s', options: { commandTimeout: 9 } },
      'conflicts',
    ],
    [{ url: 'redis://127.0.0.1:1?ssl_ca_certs=a' }, 'would have no effect. For TLS, use rediss://'],
    [{ url: 'redis://127.0.0.1:1?ssl=true', tls: false }, 'redis.tls: conflicts'],
    [{ url: 'redis://127.0.0.1:1?pasword=s3cret' }, '"pasword" would have no effect'],
    [{ url: 'redis://127.0.0.1:1?role=slave' }, '"role" would have no effect'],
    [{ url: 'redis://127.0.0.1:1?commandTimeout=5s' }, 'must be a whole number'],
    [{ url: 'redis://127.0.0.1:1?commandTimeout=99999999999' }, 'must be at most 2147483647'],
    [{ cluster: ['127.0.0.1:1?connectTimeout=2147483648'] }, 'must be at most 2147483647'],
    [{ url: 'redis://127.0.0.1:1?protocol=4' }, 'must be 2 or 3'],
    [{ url: 'redis://127.0.0.1:1?db=9007199254740993' }, 'must be a whole number'],
    [{ url: 'redis://127.0.0.1:1?stringNumbers=maybe' }, 'must be true or false'],
    [{ url: 'rediss://127.0.0.1:1?tls=false' }, 'TLS is asked for too'],
    [{ cluster: ['127.0.0.1:1?enableOfflineQueue=false'] }, 'would have no effect'],
    [{ sentinel: { name: 'a', nodes: ['127.0.0.1:1?name=b'] } }, 'sentinel.name: conflicts'],
    [{ url: 'rediss://127.0.0.1:1', options: { tls: false } }, 'options.tls: conflicts'],
    [{ url: 'rediss://127.0.0.1:1', tls: false }, 'redis.tls: conflicts'],
    [{ url: 'redis://127.0.0.1:1', tls: { ca: 'a' }, options: { tls: {} } }, 'conflicts with tls'],
    [{ cluster: ['redis://:s3cret@127.0.0.1:1', 'redis://:b@127.0.0.1:2'] }, 'conflicts'],
    [{ cluster: ['127.0.0.1:1'], options: { password: 's3cret' } }, 'in options.redisOptions'],
    [{ url: 'redis://127.0.0.1', commandTimeout: 0 }, 'redis.commandTimeout'],
    [{ url: 'redis://127.0.0.1', pasword: 's3cret' }, 'Did you mean "password"?'],
  ])('refuses %j', async (settings, text) => {
    const error = await failureOf(openRedis(settings));
    expect(error.code).toBe('INVALID_SETTINGS');
    expect(error.message).toContain(text);
    expect(inspect(error)).not.toContain('s3cret');
  });
});

describe.skipIf(!available(redis))('connecting', () => {
  const password = 'p@ss/w#rd-s3cret';
  let server, bare;
  beforeAll(async () => {
    server = await startRedis({ password });
    bare = `redis://${new URL(server.url).host}`;
  });
  afterAll(() => server.stop());

  it('takes the login and database from the URL or from settings', async () => {
    await (await connect({ url: `${server.url}/3` })).set('k', 'in 3');
    expect(await (await connect({ url: bare, password, db: 3 })).get('k')).toBe('in 3');
    expect(await (await connect({ url: bare, password })).get('k')).toBe(null);
  });

  it('joins the parts of a login that the URL and the settings each give', async () => {
    await redisCli(server, 'acl', 'setuser', 'shop', 'on', '>123', '~*', '+@all');
    for (const [login, rest, settings] of [
      ['shop@', '', { password: '123', db: 3 }],
      [':123@', '/3', { username: 'shop', db: 3 }],
      ['', '?password=123&db=3', { options: { username: 'shop' } }],
    ]) {
      const client = await connect({ url: bare.replace('//', `//${login}`) + rest, ...settings });
      expect(await client.client('INFO')).toMatch(/ db=3 .* user=shop /);
    }
  });

  it("reads the numbers and flags in a URL's query as such", async () => {
    const url = `${server.url}?commandTimeout=30000&enableOfflineQueue=false`;
    const { client } = await owned(openRedis({ url }));
    expect(client.options).toMatchObject({ commandTimeout: 30_000, enableOfflineQueue: false });
  });

  it('gives each of the options the type that ioredis takes', async () => {
    const options = { stringNumbers: 'false', keyPrefix: 7, commandTimeout: '30000' };
    const { client } = await owned(openRedis({ url: server.url, options }));
    expect(client.options).toMatchObject({
      stringNumbers: false,
      keyPrefix: '7',
      commandTimeout: 30_000,
    });
  });

  it.each([null, 0])('turns commandTimeout off for an option of %s', async (commandTimeout) => {
    const { client } = await owned(openRedis({ url: server.url, options: { commandTimeout } }));
    expect(client.options.commandTimeout).toBe(undefined);
  });

  it.each([
    ['ssl=False&db=&tls=', { tls: undefined, db: 0 }],
    ['maxRetriesPerRequest=null', { maxRetriesPerRequest: null }],
    ['family=IPv4', { family: 4 }],
    ['stringNumbers=yes&noDelay=off', { stringNumbers: true, noDelay: false }],
  ])('honours ?%s', async (query, options) => {
    expect((await connect({ url: `${server.url}?${query}` })).options).toMatchObject(options);
  });

  it('never falls back to plain text for ?ssl=true', async () => {
    const opening = connect({ url: `${server.url}?ssl=true`, connectTimeout: 200 });
    await expect(opening).rejects.toThrow('Check that the server speaks TLS');
  });

  it('has duplicates wait for their first command under lazyConnect', async () => {
    const client = await connect({ url: `${server.url}?lazyConnect=true` });
    const copy = client.duplicate();
    expect([client.status, copy.status, await copy.ping()]).toEqual(['ready', 'wait', 'PONG']);
  });

  it.each([3, 2])(
    'says that a password is wrong, and never shows it (RESP%i)',
    async (protocol) => {
      const logger = recordingLogger();
      const url = bare.replace('//', '//:wrong-s3cret@');
      const opening = connect({ url, options: { protocol } }, { name: 'redis.main', logger });
      const error = await failureOf(opening);
      expect(error.code).toBe('REDIS_AUTH');
      expect(error.message).toMatch(/^redis.main cannot connect .* password is wrong/);
      expect(inspect([error, logger.lines], { depth: 10 })).not.toContain('s3cret');
    },
  );

  it('says that a password is missing, even if the server is not required', async () => {
    const error = await failureOf(connect({ url: bare, required: false }));
    expect(error.code).toBe('REDIS_AUTH');
    expect(error.message).toContain('needs a password');
  });

  it('refuses a database that the server lacks', async () => {
    const error = await failureOf(connect({ url: `${server.url}/99` }));
    expect(error.message).toContain('DB index is out of range');
  });

  it('names a closed port', async () => {
    const error = await failureOf(connect({ url: `redis://127.0.0.1:${await freePort()}` }));
    expect([error.code, error.cause.code]).toEqual(['REDIS_CONNECTION', 'ECONNREFUSED']);
  });

  it('gives up on a silent server by the deadline, or when told to', async () => {
    server.freeze();
    onTestFinished(server.thaw);
    const byUrl = openRedis({ url: `${server.url}?connectTimeout=90` });
    await expect(byUrl).rejects.toThrow('no answer within 90 ms');
    const late = await failureOf(connect({ url: server.url, connectTimeout: 100 }));
    expect(late.message).toContain('no answer within 100 ms');
    const signal = AbortSignal.timeout(50);
    const aborted = await failureOf(connect({ url: server.url, connectTimeout: '1h' }, { signal }));
    expect(aborted).toBe(signal.reason);
  });

  it('lets running commands finish on close, and closes subscribers', async () => {
    const { client, close } = await openRedis({ url: server.url, closeTimeout: '20s' });
    const subscriber = client.duplicate();
    await subscriber.subscribe('news');
    const slow = client.blpop('nothing', 0.1);
    await close();
    expect(await slow).toBe(null);
    await until(async () => (await redisCli(server, 'pubsub', 'channels')) === '');
    expect([client.status, subscriber.status]).toEqual(['end', 'end']);
  });

  it('leaves no socket, timer or listener after 200 starts and stops', async () => {
    const script = join(import.meta.dirname, 'fixtures/cycles.js');
    const child = runNode([script, JSON.stringify({ url: server.url }), '200']);
    expect([await child.exit, child.output]).toEqual([0, '[]\n']);
  });
});

describe.skipIf(!available(redis))('TLS', () => {
  let server, tls;
  beforeAll(async () => void (server = await startRedis({ tls: (tls = selfSigned()) })));
  afterAll(() => server.stop().then(tls.remove));

  it('trusts an authority from a file under the root, however it was saved', async () => {
    const root = dirname(tls.certFile);
    const windows = `\ufeff${readFileSync(tls.certFile, 'utf8').replaceAll('\n', '\r\n')}`;
    writeFileSync(join(root, 'ca.pem'), windows, 'utf16le');
    const client = await connect({ url: server.url, tls: { ca: 'ca.pem' } }, { root });
    expect(client.stream.authorized).toBe(true);
  });

  it('shows a client certificate to a server that wants one', async () => {
    const args = ['--tls-auth-clients', 'yes', '--tls-ca-cert-file', tls.certFile];
    const { url } = await owned(startRedis({ tls, args }));
    const { certFile, keyFile } = tls;
    await expect(connect({ url, tls: { ca: certFile } })).rejects.toThrow('cannot connect');
    const client = await connect({
      url,
      tls: { ca: certFile, cert: certFile, key: readFileSync(keyFile, 'utf8') },
    });
    expect(await client.ping()).toBe('PONG');
  });

  it('refuses a certificate that it does not trust', async () => {
    await expect(connect({ url: server.url })).rejects.toThrow(/self.signed.*tls\.ca/);
  });

  it('names a mismatch in either direction', async () => {
    const url = server.url.replace('rediss', 'redis');
    await expect(connect({ url })).rejects.toThrow('use rediss://');
    const plain = await owned(startRedis({ own: true }));
    const secure = connect({ url: plain.url, tls: true, connectTimeout: 300 });
    await expect(secure).rejects.toThrow('speaks TLS');
  });

  it('names a file that it cannot read, and does not quote a key', async () => {
    const missing = await failureOf(connect({ url: server.url, tls: { ca: 'nope.pem' } }));
    expect(missing.code).toBe('INVALID_PEM');
    expect(missing.message).toMatch(/tls\.ca.*nope\.pem/);
    const key = readFileSync(tls.keyFile, 'utf8').split('\n')[1];
    const pasted = await failureOf(connect({ url: server.url, tls: { key } }));
    expect(inspect(pasted)).not.toContain(key);
  });
});
