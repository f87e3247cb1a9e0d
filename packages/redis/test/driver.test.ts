// What src/internals.ts relies on in ioredis.
import { available, freePort, until } from '@tenon-tools/test-servers';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { openRedis } from '@tenon/redis';
import { Command, Redis } from 'ioredis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { owned } from './support.js';

it('times a command through its setTimeout, and marks it as settled', async () => {
  const command = new Command('get', ['k']);
  command.setTimeout(1);
  expect(command.isSettled).toBe(false);
  await expect(command.promise).rejects.toThrow('Command timed out');
  expect(command.isSettled).toBe(true);
});

it('is refused at the start if it has changed', async () => {
  const changed = vi.spyOn(Command.prototype, 'extractBlockingTimeout').mockReturnValue(2);
  onTestFinished(() => changed.mockRestore());
  const opening = openRedis({ url: `redis://127.0.0.1:${await freePort()}` });
  await expect(opening).rejects.toMatchObject({ code: 'REDIS_DRIVER' });
});

it('tells for how long a command blocks', () => {
  const msOf = (name, ...args) => new Command(name, args).extractBlockingTimeout();
  expect([msOf('blpop', 'k', 2), msOf('blpop', 'k', 0)]).toEqual([2000, 0]);
  expect([msOf('xread', 'BLOCK', 5, 'STREAMS'), msOf('xread', 'STREAMS')]).toEqual([5, null]);
});

it.skipIf(!available(redis))(
  'queues commands, and passes each through sendCommand again',
  async () => {
    const { url } = await owned(startRedis({ own: true }));
    const client = new Redis(url, { commandTimeout: 20_000 });
    onTestFinished(() => client.disconnect());
    const sent = vi.spyOn(client, 'sendCommand');
    const timed = vi.spyOn(Command.prototype, 'setTimeout');
    onTestFinished(() => timed.mockRestore());
    const batch = client.pipeline().get('a').exec();
    const queued = await until(() => client.offlineQueue.peekFront());
    expect(queued).toMatchObject({ command: { name: 'get' }, stream: expect.any(Object) });
    await batch;
    expect(sent.mock.calls.filter(([command]) => command === queued.command)).toHaveLength(2);
    expect(timed.mock.contexts).toContain(queued.command);

    const { bytesRead } = client.stream;
    const answer = client.ping();
    expect(client.commandQueue).toHaveLength(1);
    await answer;
    expect([client.commandQueue.length, client.stream.bytesRead > bytesRead]).toEqual([0, true]);
  },
);
