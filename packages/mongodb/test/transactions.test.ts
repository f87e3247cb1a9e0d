import { launchMongo } from '@tenon-tools/test-servers/mongod';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { detached } from '@tenon/core';
import { silentLogger } from '@tenon/core/kit';
import { openMongo } from '@tenon/mongodb';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { failCommand, failure, titles, useServer } from './support.js';

const oops = new Error('oops');

describe.skipIf(!hasMongo({ own: true }))('transactions on MongoDB', () => {
  const server = useServer({ own: true });

  it('commits calls made together, and shows them to nobody before that', async () => {
    const { books, transactions } = await server.books();
    const result = await transactions.transaction(async () => {
      await Promise.all(['a', 'b', 'c'].map((title) => books.insert({ title })));
      await transactions.withSession((session) => books.raw.insertOne({ title: 'd' }, { session }));
      return [transactions.inTransaction, await books.count(), await detached(() => books.count())];
    });
    expect([result, transactions.inTransaction, await books.count()]).toEqual([
      [true, 4, 0],
      false,
      4,
    ]);
  });

  it('rolls back on a throw, apart from work that asked for its own', async () => {
    const { books, transactions } = await server.books();
    const work = transactions.transaction(async () => {
      await transactions.transaction(() => books.insert({ title: 'nested' }));
      await transactions.transaction(() => books.insert({ title: 'own' }), { requiresNew: true });
      throw oops;
    });
    expect(await failure(work)).toBe(oops);
    expect(titles(await books.find())).toEqual(['own']);
  });

  it("keeps another client's collections out of it", async () => {
    const [{ transactions }, { books }] = [await server.open(), await server.books()];
    await failure(
      transactions.transaction(() => books.insert({ title: 'x' }).then(() => Promise.reject(oops))),
    );
    expect(await books.count()).toBe(1);
  });

  it('does not commit after a nested failure or a server error that was caught', async () => {
    const { books, transactions } = await server.books();
    for (const step of [
      () => transactions.transaction(() => Promise.reject(oops)),
      () => books.insert({ title: 'twin', isbn: '1' }),
    ]) {
      const work = vi.fn(() => books.insert({ title: 'a', isbn: '1' }).then(() => failure(step())));
      expect((await failure(transactions.transaction(work))).code).toBe('MONGODB_ROLLED_BACK');
      expect([work.mock.calls.length, await books.count()]).toEqual([1, 0]);
    }
  });

  it('fails work that outlives its transaction', async () => {
    const { books, transactions } = await server.books();
    let release, late;
    await transactions.transaction(() => {
      late = new Promise((resolve) => (release = resolve)).then(() =>
        books.insert({ title: 'late' }),
      );
    });
    release();
    expect((await failure(late)).code).toBe('MONGODB_TRANSACTION_ENDED');
    expect(await books.count()).toBe(0);
  });

  it('runs rivals again after a write conflict, and each afterCommit once', async () => {
    const { books, transactions } = await server.books({ commandTimeout: '50s' });
    const { id } = await books.insert({ title: 'Emma', copies: 0 });
    const [runs, committed] = [vi.fn(), vi.fn(() => transactions.inTransaction)];
    const add = async () => {
      runs();
      transactions.afterCommit(committed);
      await books.replace(id, { title: 'Emma', copies: (await books.get(id)).copies + 1 });
    };
    await Promise.all(Array.from({ length: 6 }, () => transactions.transaction(add)));
    expect((await books.get(id)).copies).toBe(6);
    expect(runs.mock.calls.length).toBeGreaterThan(6);
    expect(committed.mock.results.map(({ value }) => value)).toEqual(Array(6).fill(false));
  });

  it('runs once when told not to retry', async () => {
    const { books, client, transactions } = await server.books();
    const errorLabels = ['TransientTransactionError'];
    await failCommand(client, 1, { failCommands: ['insert'], errorCode: 112, errorLabels });
    const work = transactions.transaction(() => books.insert({ title: 'a' }), { retry: false });
    expect(await failure(work)).toMatchObject({ code: 'MONGODB_CONFLICT', cause: { code: 112 } });
  });

  it('repeats only the commit when its answer is lost', async () => {
    const { books, client, transactions } = await server.books();
    await failCommand(client, 2, { failCommands: ['commitTransaction'], closeConnection: true });
    const work = vi.fn(() => books.insert({ title: 'a' }));
    await transactions.transaction(work);
    expect([work.mock.calls.length, await books.count()]).toEqual([1, 1]);
  });

  it('says so when it cannot learn the outcome of a commit', async () => {
    const { books, client, transactions } = await server.books({ commandTimeout: '1s' });
    await failCommand(client, 1000, { failCommands: ['commitTransaction'], closeConnection: true });
    const error = await failure(transactions.transaction(() => books.insert({ title: 'a' })));
    await client.db('admin').command({ configureFailPoint: 'failCommand', mode: 'off' });
    expect(error.code).toBe('MONGODB_COMMIT_UNKNOWN');
  });

  it('logs an afterCommit that fails, and lets an open transaction finish on close', async () => {
    const logger = { ...silentLogger, error: vi.fn() };
    const { books, transactions, close, settings } = await server.books(
      { closeTimeout: '50s' },
      { logger },
    );
    const work = transactions.transaction(async () => {
      transactions.afterCommit(() => Promise.reject(oops));
      await new Promise((resolve) => setTimeout(resolve, 50));
      await books.insert({ title: 'a' });
    });
    await Promise.all([work, close()]);
    expect(await (await server.books(settings)).books.count()).toBe(1);
    expect(logger.error.mock.calls[0][0].reason).toBe('oops');
  });
});

describe.skipIf(!hasMongo({ standalone: true }))('a standalone MongoDB', () => {
  const server = useServer({ standalone: true });

  it('says that it has no transactions, before running anything', async () => {
    const { books, transactions } = await server.books();
    const work = vi.fn();
    expect(await failure(transactions.transaction(work))).toMatchObject({
      code: 'MONGODB_NO_TRANSACTIONS',
      message: expect.stringContaining('--replSet'),
    });
    expect(work).not.toHaveBeenCalled();
    expect((await books.insert({ title: 'a' })).title).toBe('a');
  });
});

it.skipIf(!hasMongo({ own: true }))(
  'tells a set that was never initiated from a standalone server',
  async () => {
    const { url, stop } = await launchMongo('mongod', ['--replSet', 'tenon']);
    onTestFinished(stop);
    const { transactions, close } = await openMongo({ url });
    expect(await failure(transactions.transaction(() => {})).finally(close)).toMatchObject({
      code: 'MONGODB_NO_TRANSACTIONS',
      message: expect.stringContaining('is in no replica set yet'),
    });
  },
);
