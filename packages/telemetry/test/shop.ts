import { createApp } from '@tenon/app';
import { Cache } from '@tenon/cache';
import { defineModule, Logger } from '@tenon/core';
import { logFields, silentLogger } from '@tenon/core/kit';
import { Fetch } from '@tenon/fetch';
import { Controller, HttpServer } from '@tenon/http';
import { defineJob, handlerOf, jobs } from '@tenon/jobs';
import { Mailer } from '@tenon/mail';
import { defineMapper, mappers, one } from '@tenon/mapper';
import { Database, sql } from '@tenon/sql';
import { ObjectStore } from '@tenon/storage';
import { traced } from '@tenon/telemetry';
import { folderWith } from '@tenon-tools/test-servers';
import { z } from 'zod';

/** It is in every value that the shop handles, and must be in nothing that telemetry sends. */
export const PRIVATE = 'c0nfidential';

export const Ship = defineJob('ship', { schema: z.object({ item: z.string() }) });
const Orders = defineMapper('orders.xml', { count: one() });

class Checkout {
  static inject = [Database, Orders, Cache, ObjectStore, Mailer, Ship, Logger];
  static markers = { order: traced(), price: traced({ name: 'pricing' }) };
  constructor(db, orders, cache, files, mailer, ship, log) {
    Object.assign(this, { db, orders, cache, files, mailer, ship, log });
  }

  price() {
    return 7;
  }

  async order(item) {
    const { db, cache, files, mailer } = this;
    await db.transaction(async () => {
      await db.execute(sql`insert into orders (item) values (${item})`);
      await this.ship.enqueue({ item }, { id: item });
    });
    for (let i = 0; i < 2; i++) await cache.getOrSet(item, () => this.orders.count({ item }));
    await files.put(`${item}.txt`, item);
    await mailer.enqueue({ to: `${item}@example.com`, subject: item, text: item });
    this.log.info('ordered');
    return { price: this.price() };
  }
}

/** An app with every module that needs no server. Its job calls `upstream`. */
export async function startShop(upstream, telemetry, more = {}) {
  const lines = [];
  const write = (...args) => lines.push({ message: args.at(-1), ...logFields() });
  const shop = defineModule({
    name: 'shop',
    configure(binder) {
      binder.bind(Logger).toValue({ ...silentLogger, info: write, warn: write, error: write });
      binder.install(jobs([Ship]));
      binder.install(mappers([Orders]));
      binder.bindClass(Checkout);
      binder.bind(handlerOf(Ship)).toFactory([Fetch, Logger], (fetch, log) => ({
        async run({ item }) {
          await (await fetch(`/parcels/${item}?item=${item}`)).text();
          log.info('shipped');
        },
      }));
      binder.addTo(Controller).toFactory([Checkout, Database], (checkout, db) => ({
        routes(app) {
          app.post('/shops/:shop/orders', ({ query }) => checkout.order(query.item));
          app.get('/broken', () => db.query(sql`select ${PRIVATE}::int`));
        },
      }));
    },
  });
  const modules = [
    'http',
    'sql',
    'mapper',
    'cache',
    'storage',
    'mail',
    'jobs',
    'fetch',
    'telemetry',
  ];
  const app = await createApp({
    root: folderWith({
      'conf/evolutions/default/1.sql': '-- !Ups\ncreate table orders (item text);',
      'orders.xml': `<mapper namespace="orders">
        <select id="count">select count(*)::int as n from orders where item = #{item}</select>
      </mapper>`,
      'package.json': '{ "name": "shop", "version": "1.2.3" }',
    }),
    mode: 'test',
    env: {},
    imports: Object.fromEntries(
      modules.map((name) => [`@tenon/${name}`, () => import(`@tenon/${name}`)]),
    ),
    modules: [shop],
    config: {
      modules: { enabled: modules.map((name) => `@tenon/${name}`) },
      http: { port: 0, accessLog: true },
      db: { default: { url: 'pglite:memory' } },
      storage: { default: { store: 'memory' } },
      mail: { default: { url: 'memory:', from: 'shop@example.com' } },
      jobs: { default: { store: 'db.default', work: true } },
      fetch: { default: { baseUrl: upstream } },
      telemetry,
      ...more,
    },
  });
  await app.start();
  return { app, lines, url: app.get(HttpServer).url };
}

/** A trace as indented names, with each span's children in the order that they began. */
export function treeOf(spans, parent, depth = 0) {
  return spans
    .filter((span) => span.parentSpanId === parent)
    .sort((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)))
    .flatMap((span) => ['  '.repeat(depth) + span.name, ...treeOf(spans, span.spanId, depth + 1)]);
}
