import { setTimeout as sleep } from 'node:timers/promises';
import { available, until } from '@tenon-tools/test-servers';
import { redis as redisServer, startRedis } from '@tenon-tools/test-servers/redis';
import { startSmtp } from '@tenon-tools/test-servers/smtp';
import { createInjector, Logger } from '@tenon/core';
import { silentLogger } from '@tenon/core/kit';
import jobs from '@tenon/jobs';
import mail, { Mailer, UnsentMailHandler } from '@tenon/mail';
import redis, { Redis } from '@tenon/redis';
import { describe, expect, it, onTestFinished } from 'vitest';

const letter = { to: 'ann@example.com', subject: 'Hello', text: 'Hello' };

/** Servers for one test, and a function that starts a node on them. */
async function cluster(hooks = {}, handlers = [() => {}]) {
  const [store, smtp] = await Promise.all([startRedis({ own: true }), startSmtp(hooks)]);
  onTestFinished(() => Promise.all([store.stop(), smtp.stop()]));
  const unsent = [];
  const configure = (binder) => {
    binder.bind(Logger).toValue(silentLogger);
    for (const handler of handlers)
      binder.addTo(UnsentMailHandler).toValue(({ recipients, error, message }) => {
        unsent.push(`${recipients} ${error.code}`);
        return handler(message);
      });
  };
  async function node(queue = {}, work = true, settings = {}) {
    const retry = { delay: 5, maxDelay: 10 };
    const injector = createInjector({
      modules: [redis, jobs, mail, { name: 'app', configure }],
      config: {
        redis: { default: { url: store.url } },
        jobs: { default: { store: 'redis.default', work, drainTimeout: 50 } },
        mail: {
          default: {
            url: smtp.url,
            from: 'shop@example.com',
            retry,
            queue: { store: 'jobs.default', ...queue },
            ...settings,
          },
        },
      },
    });
    onTestFinished(() => injector.stop());
    await injector.start();
    const client = injector.get(Redis);
    const stored = () => client.keys('*mail.default~*');
    return {
      client,
      stored,
      enqueue: (more) => injector.get(Mailer).enqueue({ ...letter, ...more }),
      stop: () => injector.stop(),
      emptied: () => until(async () => !(await stored()).length, 'an empty queue'),
    };
  }
  return { node, smtp, unsent };
}

describe.skipIf(!available(redisServer))('a stored message', () => {
  it.each([
    [2, 5],
    [4, 1],
  ])('keeps its %i attempts when the setting becomes %i', async (before, after) => {
    let tries = 0;
    const { node, unsent } = await cluster({ onRecipient: () => (tries++, '451 Later') });
    await (await node({ attempts: before }, false)).enqueue();
    await (await node({ attempts: after })).emptied();
    expect([tries, unsent]).toEqual([before, ['ann@example.com MAIL_DEFERRED']]);
  });

  it('is not sent again after a stop left its outcome unknown', async () => {
    let arrived = 0;
    const { node, unsent } = await cluster({
      onMessage: () => (arrived++ ? undefined : new Promise(() => {})),
    });
    const first = await node();
    await first.enqueue();
    await until(() => arrived);
    await first.stop();
    await (await node()).emptied();
    expect([arrived, unsent]).toEqual([1, ['ann@example.com MAIL_OUTCOME_UNKNOWN']]);
  });

  it('is neither sent nor reported again after a stop during a slow handler', async () => {
    const onRecipient = (address) => (address.startsWith('bob') ? '550 Unknown' : undefined);
    const { node, smtp, unsent } = await cluster({ onRecipient }, [() => sleep(5000)]);
    const first = await node();
    await first.enqueue({ cc: 'bob@example.com' });
    await until(() => unsent.length);
    await first.stop();
    await (await node()).emptied();
    expect([smtp.messages.length, unsent]).toEqual([1, ['bob@example.com MAIL_REJECTED']]);
  });

  it('reaches each handler when a stop comes during a slow one', async () => {
    const handlers = [() => sleep(5000), () => {}];
    const { node, unsent } = await cluster({ onRecipient: () => '550 Unknown' }, handlers);
    const first = await node();
    await first.enqueue();
    await until(() => unsent.length);
    await first.stop();
    expect(unsent).toHaveLength(2);
  });

  it('is reported with the error of those who are given up on', async () => {
    const answers = ['451 Later', '550 Unknown'];
    const { node, smtp, unsent } = await cluster({ onRecipient: () => answers.shift() });
    const { enqueue, emptied } = await node();
    await enqueue({ cc: 'bob@example.com' });
    await emptied();
    expect([smtp.messages.length, unsent]).toEqual([1, ['bob@example.com MAIL_REJECTED']]);
  });

  it('is not changed by a handler, for the next handler or for those who still wait', async () => {
    const [answers, seen] = [['451 Later', '550 Unknown'], []];
    const change = (message) => {
      seen.push(`${message.subject} ${message.to[0].address} ${message.attachments[0].content}`);
      message.subject = message.to[0].address = 'changed';
      message.attachments[0].content.fill('x');
    };
    const { node, smtp } = await cluster({ onRecipient: () => answers.shift() }, [change, change]);
    const { enqueue, emptied } = await node();
    await enqueue({ cc: 'bob@example.com', attachments: [{ content: 'file' }] });
    await emptied();
    expect(seen).toEqual(Array(2).fill('Hello ann@example.com file'));
    expect(smtp.messages[0].raw).not.toContain('changed');
    expect(smtp.messages[0].raw).toContain(btoa('file'));
  });

  it('stays among the failed jobs if its processes die too often with no handler', async () => {
    const { node } = await cluster({}, []);
    const { enqueue, client, stored } = await node({}, false);
    await enqueue({ text: 'Worth keeping' });
    const [key] = await stored();
    await client.hset(key, 'stc', 10);
    await node();
    await until(async () => !(await client.exists(key)) || (await client.keys('*:failed')).length);
    expect(await client.hget(key, 'data')).toContain('Worth keeping');
  });

  it('stays among the failed jobs if it runs out of attempts with no handler', async () => {
    const { node } = await cluster({ onRecipient: () => '451 Later' }, []);
    const { enqueue, client, stored } = await node({ attempts: 2 });
    await enqueue({ text: 'Worth keeping' });
    await until(async () => (await client.keys('*:failed')).length, 'a failed job');
    expect(await client.hget((await stored())[0], 'data')).toContain('Worth keeping');
  });

  it('goes on after a crash from the transaction that it had reached', async () => {
    let [recipients, arrived] = [0, 0];
    const { node, smtp } = await cluster({
      onRecipient: () => (recipients++ ? '452 4.5.3 Too many recipients' : undefined),
      onMessage: () => ((recipients = 0), ++arrived === 3 ? new Promise(() => {}) : undefined),
    });
    const to = [...'abcd'].map((name) => `${name}@example.com`);
    const [first, { client, stored, enqueue }] = [await node(), await node({}, false)];
    await enqueue({ to });
    await until(() => arrived === 3);
    // A crash leaves the job as it is now, so what the stop saves is undone.
    const key = (await stored()).find((name) => !name.endsWith(':lock'));
    const data = await client.hget(key, 'data');
    await first.stop();
    await client.hset(key, 'data', data);
    await (await node()).emptied();
    expect(smtp.messages.flatMap((message) => message.to)).toEqual(to);
  });

  it.each([
    { deaths: 1, sent: 'abc', reported: 'a@example.com' },
    { deaths: 10, sent: 'a', reported: 'a@example.com,b@example.com,c@example.com' },
  ])('keeps an unknown outcome through $deaths crashes', async ({ deaths, sent, reported }) => {
    const answers = ['hang up', new Promise(() => {})];
    const { node, smtp, unsent } = await cluster({
      onMessage: ({ to }) => (to.length > 1 ? '452 4.5.3 Too many recipients' : answers.shift()),
    });
    const [first, { client, stored, enqueue }] = [await node(), await node({}, false)];
    await enqueue({ to: [...'abc'].map((name) => `${name}@example.com`) });
    await until(() => !answers.length);
    // A crash leaves the job as it is now, and tells no handler.
    const key = (await stored()).find((name) => !name.endsWith(':lock'));
    const data = await client.hget(key, 'data');
    await first.stop();
    unsent.length = 0;
    await client.hset(key, { data, stc: deaths });
    await (await node()).emptied();
    expect(smtp.messages.map(({ to }) => to[0][0]).join('')).toBe(sent);
    expect(unsent).toEqual([`${reported} MAIL_OUTCOME_UNKNOWN`]);
  });

  it.each([{ pool: { max: 1 } }, { options: { maxConnections: 1 } }])(
    'spends none of its sendTimeout on waiting for a connection, with %j',
    async (limit) => {
      const { node, smtp, unsent } = await cluster({ onMessage: () => sleep(500) });
      const settings = { ...limit, sendTimeout: 2200 };
      const { enqueue, emptied } = await node({ attempts: 1 }, true, settings);
      await Promise.all(Array.from({ length: 5 }, () => enqueue()));
      await emptied();
      expect([smtp.messages.length, unsent]).toEqual([5, []]);
    },
  );

  it('is reported when its processes have died too often', async () => {
    const { node, smtp, unsent } = await cluster();
    const first = await node({}, false);
    await first.enqueue();
    // BullMQ's count of the times that the job has stalled.
    await first.client.hset((await first.stored())[0], 'stc', 10);
    await (await node()).emptied();
    expect([smtp.messages, unsent]).toEqual([[], ['ann@example.com MAIL_OUTCOME_UNKNOWN']]);
  });

  it('may be as large as queue.maxSize, whatever it is made of, and no larger', async () => {
    const { enqueue, stored } = await (await cluster()).node({ maxSize: 500_010 }, false);
    await enqueue({ html: '<'.repeat(500_000) });
    await expect(enqueue({ html: 'a'.repeat(500_001) })).rejects.toMatchObject({
      code: 'MAIL_QUEUE_FULL',
    });
    expect(await stored()).toHaveLength(1);
  });
});
