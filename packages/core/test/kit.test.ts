import {
  Ambient,
  backoff,
  firstConnection,
  InFlight,
  offers,
  SerialQueue,
  sharedKey,
  waitAtMost,
  within,
} from '@tenon/core/kit';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('tells whether the work succeeded, and leaves no timer', async () => {
  expect(await waitAtMost(Promise.resolve(false), 1000)).toBe(true);
  expect(await waitAtMost(Promise.reject(new Error('refused')), 1000)).toBe(false);
  expect(vi.getTimerCount()).toBe(0);
});

test('stops waiting at the deadline, and absorbs a later failure', async () => {
  const over = vi.fn();
  const work = new Promise((_, reject) => setTimeout(reject, 2000, new Error('late')));
  void waitAtMost(work, 1000).then(over);
  await vi.advanceTimersByTimeAsync(999);
  expect(over).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(over).toHaveBeenCalledWith(false);
  await vi.runAllTimersAsync();
});

const never = () => new Promise(() => {});

test('within aborts its work with the error that it rejects with', async () => {
  let given;
  const late = within(50, (signal) => ((given = signal), never())).catch((error) => error);
  await vi.advanceTimersByTimeAsync(50);
  expect((await late).message).toBe('no answer within 50 ms');
  expect(given.reason).toBe(await late);

  const outer = new AbortController();
  const stopped = within(50, (signal) => ((given = signal), never()), { signal: outer.signal });
  outer.abort('stop');
  await expect(stopped).rejects.toBe('stop');
  expect([given.reason, vi.getTimerCount()]).toEqual(['stop', 0]);
});

test('a first connection that fails is closed, and then explained', async () => {
  const close = vi.fn(() => Promise.reject(new Error('not open')));
  const steps = { timeout: 50, close, explain: (cause) => new Error(`db: ${cause.message}`) };
  expect(await firstConnection({ ...steps, connect: async () => 7 })).toBe(7);
  expect(close).not.toHaveBeenCalled();
  const connect = () => Promise.reject(new Error('refused'));
  await expect(firstConnection({ ...steps, connect })).rejects.toThrow('db: refused');
  const signal = AbortSignal.abort('stop');
  await expect(firstConnection({ ...steps, connect: never, signal })).rejects.toBe('stop');
  expect(close).toHaveBeenCalledTimes(2);
});

test('work in flight is idle only after the work that follows straight on', async () => {
  vi.useRealTimers();
  const work = new InFlight();
  const step = () => work.track(new Promise((resolve) => setTimeout(resolve, 5)));
  let done = false;
  void step()
    .then(step)
    .then(() => (done = true));
  void work.track(Promise.reject(new Error('handled')));
  expect(work.size).toBe(2);
  await Promise.all([work.idle(), work.idle()]);
  expect([done, work.size]).toEqual([true, 0]);
});

test("a serial queue keeps order past a failure, and each caller's context", async () => {
  const [queue, who, log] = [new SerialQueue(), new Ambient(), []];
  const calls = ['a', 'b', 'c'].map((name) =>
    who.run(name, () =>
      queue.run(async () => {
        log.push(who.get());
        await null;
        log.push(name);
        if (name === 'a') throw new Error('a');
      }),
    ),
  );
  const outcomes = (await Promise.allSettled(calls)).map(({ status }) => status);
  expect(outcomes).toEqual(['rejected', 'fulfilled', 'fulfilled']);
  expect(log.join('')).toBe('aabbcc');
});

test('a backoff doubles, with up to a quarter more, and stops at its most', () => {
  expect(backoff(3, 100, 1000)).toSatisfy((ms) => ms >= 400 && ms <= 500);
  expect([backoff(5000, 100, 1000), backoff(5000, 0, 1000)]).toEqual([1000, 0]);
});

test('offers are the keys that released modules ask for by name', () => {
  const names = [
    'Transactions',
    'PostgreSQL database',
    'Redis client',
    'Job queue',
    'Telemetry SDK',
  ];
  names.forEach((name, i) => expect(Object.values(offers)[i]).toBe(sharedKey(name)));
});
