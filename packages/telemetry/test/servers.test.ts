import { openMongo } from '@tenon/mongodb';
import { openRedis } from '@tenon/redis';
import { openDatabase, sql } from '@tenon/sql';
import { openTelemetry } from '@tenon/telemetry';
import { available } from '@tenon-tools/test-servers';
import { hasMongo, startMongo } from '@tenon-tools/test-servers/mongodb';
import { startReceiver } from '@tenon-tools/test-servers/otlp';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';

const PRIVATE = 'c0nfidential';
let collector, telemetry;
beforeAll(async () => {
  vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'http/json');
  collector = await startReceiver();
  telemetry = await openTelemetry({ endpoint: collector.url, metrics: { listen: false } });
});
afterAll(() => telemetry.close().then(collector.stop));

async function opened(start, open) {
  const server = await start();
  onTestFinished(server.stop);
  const connection = await open({ url: server.url });
  onTestFinished(connection.close);
  return { ...connection, address: new URL(server.url) };
}

/** The spans of the trace that `work` runs in. */
async function spansOf(work) {
  const { traceId } = await telemetry.tracer.startActiveSpan('test', (span) =>
    work().then(() => span.spanContext()),
  );
  await telemetry.flush();
  expect(collector.requests.map(({ body }) => String(body)).join()).not.toContain(PRIVATE);
  return collector.spans.filter((span) => span.traceId === traceId);
}

test.skipIf(!available(postgres))(
  'callers who share a pool each keep their own trace',
  async () => {
    const { db, address } = await opened(startPostgres, (given) =>
      openDatabase({ ...given, pool: { max: 2 } }),
    );
    const traces = await Promise.all(
      Array.from({ length: 8 }, (_, i) =>
        spansOf(() => db.query(sql`select ${PRIVATE} as ${sql.id(`c${i}`)}`)),
      ),
    );
    expect(
      traces.map((spans) => spans.map(({ attributes }) => attributes['db.query.text'])),
    ).toEqual(traces.map((_, i) => [`select $1 as "c${i}"`]));
    expect(traces[0][0].attributes).toMatchObject({
      'server.address': '127.0.0.1',
      'server.port': Number(address.port),
      'db.namespace': address.pathname.slice(1),
    });
  },
);

test.skipIf(!available(redis))('a Redis command has one span, in a pipeline too', async () => {
  const { client } = await opened(startRedis, openRedis);
  const spans = await spansOf(async () => {
    await client.set(PRIVATE, PRIVATE);
    await client.pipeline().get(PRIVATE).ttl(PRIVATE).exec();
    await expect(client.lpush(PRIVATE, 1)).rejects.toThrow('WRONGTYPE');
  });
  expect(spans.map(({ name, status }) => `${name} ${status.code}`)).toEqual([
    'SET 0',
    'GET 0',
    'TTL 0',
    'LPUSH 2',
  ]);
  expect(spans[0].attributes).toMatchObject({ 'db.system.name': 'redis', 'db.namespace': '0' });
});

test.skipIf(!available(redis))(
  'callers who share a pipeline each keep their own trace',
  async () => {
    const { client } = await opened(startRedis, (given) =>
      openRedis({ ...given, options: { enableAutoPipelining: true } }),
    );
    const traces = await Promise.all(
      ['get', 'ttl'].map((verb) => spansOf(() => client[verb]('k'))),
    );
    expect(traces.map((spans) => spans.map(({ name }) => name))).toEqual([['GET'], ['TTL']]);
  },
);

test.skipIf(!hasMongo())(
  "MongoDB's commands and transactions have spans, and a refused write is a failure",
  async () => {
    const { db, transactions } = await opened(startMongo, (given) =>
      openMongo({ ...given, database: 'traced' }),
    );
    const notes = db.collection('notes');
    await notes.insertOne({});
    const spans = await spansOf(async () => {
      const counted = new Promise((resolve, reject) => {
        const insert = (session) => notes.insertOne({ _id: PRIVATE }, { session });
        const work = () => {
          transactions.afterCommit(() => resolve(notes.distinct('_id')));
          return transactions.withSession(insert);
        };
        transactions.transaction(work).catch(reject);
      });
      await counted;
      await db.command({ usersInfo: PRIVATE }).catch(() => {});
      await expect(notes.insertOne({ _id: PRIVATE })).rejects.toMatchObject({ code: 11000 });
    });
    const transaction = spans.find(({ name }) => name === 'transaction');
    const inside = spans.filter(({ parentSpanId }) => parentSpanId === transaction.spanId);
    expect(inside.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['insert notes', 'commitTransaction', 'distinct notes']),
    );
    expect(spans.at(-1).attributes).toMatchObject({
      'db.system.name': 'mongodb',
      'db.collection.name': 'notes',
      'db.namespace': 'traced',
      'error.type': '11000',
    });
  },
);
