import { available, until } from '@tenon-tools/test-servers';
import { startForwarder } from '@tenon-tools/test-servers/forwarder';
import { redis, redisCli, startRedis } from '@tenon-tools/test-servers/redis';
import { openRedis } from '@tenon/redis';
import { randomUUID } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { connect, failureOf, owned, PATIENT } from './support.js';

const beBusy = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

// These race a real server. On a loaded machine it may answer just as the client hangs up, which is
// the loss that the manual allows. A fault in the client fails every try.
const RACING = { retry: 3 };

describe.skipIf(!available(redis))('a blocking command under a commandTimeout', RACING, () => {
  let server;
  beforeAll(async () => void (server = await startRedis({ own: true })));
  afterAll(() => server.stop());

  async function rig(options = {}, url = server.url) {
    const settings = { url, ...PATIENT, closeTimeout: 100 };
    const { client, close } = await owned(openRedis(settings));
    async function newWorker() {
      const worker = client.duplicate({ commandTimeout: 200, ...options });
      await until(() => worker.ping());
      return worker;
    }
    return { client, close, newWorker, worker: await newWorker(), key: randomUUID() };
  }
  const blocked = (count) =>
    until(async () => (await redisCli(server, 'info')).includes(`blocked_clients:${count}\r`));
  const nextSocket = () =>
    new Promise((resolve) => {
      const take = ({ socket }) => (unsubscribe('net.client.socket', take), resolve(socket));
      subscribe('net.client.socket', take);
    });

  it('gets its item late, whichever command it is', async () => {
    const { client, newWorker } = await rig();
    const list = (key) => client.rpush(key, 'item');
    const set = (key) => client.zadd(key, 1, 'item');
    const stream = (key) => client.xadd(key, '*', 'item', 1);
    const kinds = [
      [list, 'blpop KEY 20'],
      [list, 'brpop KEY 0'],
      [list, 'brpoplpush KEY done 20'],
      [list, 'blmove KEY done LEFT RIGHT 20'],
      [list, 'blmpop 20 1 KEY LEFT'],
      [set, 'bzpopmin KEY 20'],
      [set, 'bzpopmax KEY 20'],
      [set, 'bzmpop 20 1 KEY MIN'],
      [stream, 'xread BLOCK 20000 STREAMS KEY $'],
      [stream, 'xreadgroup GROUP block me BLOCK 20000 STREAMS KEY >'],
    ];
    await client.xgroup('CREATE', 'xreadgroup', 'block', '$', 'MKSTREAM');
    const replies = [];
    for (const [, text] of kinds) {
      const [name, ...args] = text.replace('KEY', text.split(' ')[0]).split(' ');
      replies.push((await newWorker())[name](...args).then(String, String));
    }
    await sleep(800);
    for (const [add, text] of kinds) await add(text.split(' ')[0]);
    expect(await Promise.all(replies)).toEqual(kinds.map(() => expect.stringContaining('item')));
  });

  it('waits for replicas for as long as WAIT asks', async () => {
    const { worker } = await rig();
    expect(await worker.wait(1, 800)).toBe(0);
  });

  it('lets no command run that failed behind it', async () => {
    const { client, worker, key } = await rig();
    await client.rpush(`${key}:next`, 'kept');
    const first = failureOf(worker.blpop(key, 20));
    await expect(worker.lpop(`${key}:next`)).rejects.toThrow('timed out');
    await sleep(30);
    await client.rpush(key, 'kept');
    await sleep(30);
    expect([await client.llen(key), await client.llen(`${key}:next`)]).toEqual([1, 1]);
    await first;
  });

  it.each([200, undefined])(
    "takes no item after ioredis's blockingTimeout (commandTimeout %s)",
    async (commandTimeout) => {
      const { client, worker, key } = await rig({ blockingTimeout: 100, commandTimeout });
      expect(await worker.blpop(key, 0)).toBe(null);
      await sleep(30);
      await client.rpush(key, 'kept');
      expect(await client.llen(key)).toBe(1);
      expect(await until(() => worker.blpop(key, 0))).toEqual([key, 'kept']);
    },
  );

  it('keeps an item that came while the process was busy', async () => {
    const { client, worker, key } = await rig();
    const popped = worker.blpop(key, 20);
    await blocked(1);
    await new Promise(setImmediate);
    const replies = Promise.allSettled([worker.get(key), client.rpush(key, 'item')]);
    beBusy(400);
    expect(await popped).toEqual([key, 'item']);
    await replies;
  });

  it('keeps an item that came while the process was busy past blockingTimeout', async () => {
    const { client, worker, key } = await rig({ blockingTimeout: 100 });
    await new Promise(setImmediate);
    const replies = Promise.all([worker.blpop(key, 0), client.rpush(key, 'item')]);
    beBusy(400);
    expect(await replies).toEqual([[key, 'item'], 1]);
  });

  it('keeps an item that came while the process was busy just after blockingTimeout', async () => {
    const { client, worker, key } = await rig({ blockingTimeout: 100 });
    await new Promise(setImmediate);
    // This runs after the sockets were read, and ahead of what the driver's timer puts off.
    const pushAndWork = () => (void client.rpush(key, 'item'), beBusy(300));
    setTimeout(() => setImmediate(pushAndWork), 1);
    const popped = worker.blpop(key, 0);
    beBusy(150);
    expect(await popped).toEqual([key, 'item']);
  });

  it('keeps a large item that came while the process was busy past blockingTimeout', async () => {
    const { client, worker, key } = await rig({ blockingTimeout: 100 });
    await client.rpush(key, Buffer.alloc(8_000_000));
    await new Promise(setImmediate);
    const popped = worker.blpopBuffer(key, 0);
    beBusy(400);
    expect((await popped)?.[1].length).toBe(8_000_000);
  });

  it('keeps a large item that came while the process was busy just after blockingTimeout', async () => {
    const { client, worker, key } = await rig({ blockingTimeout: 100 });
    await client.rpush(`${key}:next`, Buffer.alloc(16_000_000));
    await new Promise(setImmediate);
    const pushAndWork = () => (void client.rename(`${key}:next`, key), beBusy(300));
    setTimeout(() => setImmediate(pushAndWork), 1);
    const popped = worker.blpopBuffer(key, 0);
    beBusy(150);
    expect((await popped)?.[1].length).toBe(16_000_000);
  });

  it('keeps a large item whose reading a second busy spell breaks off', async () => {
    const { client, worker, key } = await rig({ blockingTimeout: 100 });
    await client.rpush(key, Buffer.alloc(16_000_000));
    await new Promise(setImmediate);
    const popped = worker.blpopBuffer(key, 0);
    // This runs just after what the driver's timer puts off.
    setTimeout(() => setImmediate(beBusy, 400), 120);
    beBusy(200);
    expect((await popped)?.[1].length).toBe(16_000_000);
  });

  it('ends at blockingTimeout on a frozen server', async () => {
    const { worker, key } = await rig({ blockingTimeout: 100, commandTimeout: undefined });
    server.freeze();
    onTestFinished(server.thaw);
    expect(await worker.blpop(key, 0)).toBe(null);
  });

  it('takes no item after a stop', async () => {
    const { worker, close, key } = await rig();
    await Promise.all([failureOf(worker.blpop(key, 0)), close()]);
    const client = await connect({ url: server.url });
    await client.rpush(key, 'kept');
    expect(await client.llen(key)).toBe(1);
  });

  it('keeps an item that came while the process was busy and a ping was out', async () => {
    const { client, worker, key } = await rig();
    const popped = worker.blpop(key, 0);
    await nextSocket();
    await new Promise(setImmediate);
    const pushed = client.rpush(key, 'item');
    beBusy(1200);
    expect(await popped).toEqual([key, 'item']);
    await pushed;
  });

  it('gives up a ping once the blocked connection has answered', async () => {
    const [front, mute] = await Promise.all([
      owned(startForwarder(server.url)),
      owned(startRedis({ own: true })),
    ]);
    const { client, worker, key } = await rig({ disconnectTimeout: 60_000 }, front.url);
    mute.freeze();
    onTestFinished(mute.thaw);
    front.moveTo(mute.url);
    const popped = worker.blpop(key, 0);
    const socket = await nextSocket();
    await client.rpush(key, 'item');
    await popped;
    expect(await worker.blpop(key, 1.5)).toBe(null);
    expect(socket.destroyed).toBe(true);
  });

  it('waits in silence for a user who may run neither PING nor INFO', async () => {
    await redisCli(server, 'acl', 'setuser', 'lists', 'on', '>pw', '~*', '+@list');
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const { client, key } = await rig();
    const worker = client.duplicate({ username: 'lists', password: 'pw', commandTimeout: 200 });
    await until(() => worker.rpush(`${key}:warm`, 1));
    warn.mockClear();
    const popped = worker.blpop(key, 0);
    await sleep(2800);
    await client.rpush(key, 'item');
    expect(await popped).toEqual([key, 'item']);
    expect(warn).not.toHaveBeenCalled();
  });

  it('waits without end on a live server, and fails on a frozen one', async () => {
    const { worker, key } = await rig();
    const failure = failureOf(worker.blpop(key, 0));
    expect(await Promise.race([failure, sleep(2500, 'waiting')])).toBe('waiting');
    server.freeze();
    onTestFinished(server.thaw);
    const late = sleep(10_000, 'still waiting', { ref: false });
    expect(await Promise.race([failure, late])).toBeInstanceOf(Error);
  });
});
