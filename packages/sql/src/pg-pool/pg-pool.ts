import { EventEmitter } from 'node:events';
import { key, type Key } from '@tenon/core';
import { importDriver, inSpan, TenonError } from '@tenon/core/kit';
import ownTypes from 'pg-types';
import { statementSpan } from '../spans.js';
import type { PooledDatabase } from '../pooled-database.js';
import { invalid } from '../statement.js';
import { engineOf } from '../url/engines.js';
import { answer, asPgError, callOf, isSubmittable, type Callback } from './call.js';
import { PgClient, type Backing } from './client.js';
import { statementsWithControl } from '../text/control.js';

/* eslint-disable @typescript-eslint/ban-ts-comment -- It is an error only without @types/pg. */
/** The type of pg's own pool. It needs `@types/pg`, as the libraries that take one do. */
/** @ts-ignore: an app that never uses it need not have those types. */
export type PgPool = import('pg').Pool;

/**
 * A PostgreSQL or PGlite database, as libraries written for `pg.Pool` take it. Its statements join
 * the current transaction.
 *
 * @example
 * binder.bind(Orm).toFactory([PgPool], (pool) => drizzle(pool));
 */
export const PgPool: Key<PgPool> = key<PgPool>('PgPool');

export async function createPgPool(db: PooledDatabase): Promise<PgPool> {
  if (!engineOf(db.parts.pool.source.settings.url)!.pg) {
    throw new TenonError(
      'SQL_UNSUPPORTED',
      `${db.name} has no PgPool. Only PostgreSQL and PGlite do.`,
    );
  }
  const pg = await importDriver('pg', () => import('pg')).then(
    (module) => module.default,
    (error: TenonError) => (error.code === 'MISSING_DRIVER' ? undefined : Promise.reject(error)),
  );
  const backing: Backing = { ...db.parts, db, types: pg?.types ?? ownTypes };
  const { pool, types, current } = backing;
  const { statementTimeout } = pool.source.settings;

  // Prisma asks whether it is an instance of pg's class, and Drizzle whether its name says Pool.
  class SharedPool extends ((pg?.Pool ?? EventEmitter) as typeof EventEmitter) {
    readonly options = { max: pool.max, keepAlive: true };
    readonly ending = false;
    readonly ended = false;

    get totalCount(): number {
      return pool.counts.total;
    }

    get idleCount(): number {
      return pool.counts.idle;
    }

    get waitingCount(): number {
      return pool.counts.waiting;
    }

    get expiredCount(): number {
      return 0;
    }

    query(...args: unknown[]): unknown {
      if (isSubmittable(args[0]))
        throw invalid('A cursor needs a client. Take one with pool.connect().');
      const { request, callback } = callOf(args, types, statementTimeout);
      const controls = !request.plain!.values?.length && statementsWithControl(request.text);
      return answer(
        inSpan(statementSpan(pool.source, request.text), () =>
          controls ? PgClient.runAlone(backing, request) : (current() ?? pool).run(request),
        ),
        callback,
      );
    }

    connect(callback?: Callback): Promise<unknown> | undefined {
      const connecting = PgClient.connect(backing).then((client) => {
        client.once('release', (error) => this.emit('release', error, client));
        this.emit('acquire', client);
        return client;
      });
      if (!callback) return answer(connecting, undefined);
      connecting.then(
        (client) => process.nextTick(callback, undefined, client, client.release),
        (error) => process.nextTick(callback, asPgError(error), undefined, () => {}),
      );
      return undefined;
    }

    /** The database is Tenon's to close, and others may share this pool. */
    end(callback?: Callback): Promise<unknown> | undefined {
      return answer(Promise.resolve(), callback);
    }
  }
  // Each library that shares it adds a listener for errors.
  return new SharedPool().setMaxListeners(0) as unknown as PgPool;
}
