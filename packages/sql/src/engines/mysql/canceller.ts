import type { Connection, RowDataPacket } from 'mysql2';
import { destroySocket } from './internals.js';

const INTERRUPTED = 1317;
/** By then the statement's own connection has been dropped. */
const PATIENCE_MS = 1000;

const cancelled = new WeakSet<object>();

/** Whether this is the error of a statement that was stopped for taking too long. */
export const wasCancelled = (error: unknown): boolean => cancelled.has(error as object);

/** Makes another connection to the same address, as the same user. */
export type Connect = () => Promise<Connection>;

/**
 * MySQL's own timeout holds only for reads, and a write goes on, and commits, after its client
 * has left. So this stops a late statement from a second connection.
 */
export class MysqlCanceller {
  constructor(
    private readonly connect: Connect,
    private readonly serverUuid: string,
    private readonly connectionId: number,
  ) {}

  /** Settles as `work` does, which is stopped once `ms` have passed. */
  async watch<T>(work: Promise<T>, ms: number): Promise<T> {
    let running = true;
    let killing: Promise<unknown> | undefined;
    const timer = setTimeout(() => {
      // If this fails, the pool's deadline still ends the call.
      this.#onSameServer(async (ask) => {
        if (running) await (killing = ask(`kill query ${this.connectionId}`));
      }).catch(() => {});
    }, ms);
    try {
      return await work;
    } catch (error) {
      if (killing && (error as { errno?: number }).errno === INTERRUPTED) {
        cancelled.add(error as object);
      }
      throw error;
    } finally {
      running = false;
      clearTimeout(timer);
      // A kill that is still on its way would stop the next statement.
      if (killing) await killing.catch(() => {});
    }
  }

  async #onSameServer(
    act: (ask: (sql: string) => Promise<unknown>) => Promise<void>,
  ): Promise<void> {
    const other = await this.connect();
    const timer = setTimeout(() => destroySocket(other), PATIENCE_MS).unref();
    const ask = async (sql: string): Promise<RowDataPacket[]> => {
      const typeCast = (field: { string(): unknown }): unknown => field.string();
      const query = { sql, typeCast, rowsAsArray: true, nestTables: false };
      return (await other.promise().query<RowDataPacket[]>(query))[0];
    };
    try {
      // The address may lead to another server by now, where the id is somebody else's.
      const [row] = await ask('select @@server_uuid');
      if (row![0] === this.serverUuid) await act(ask);
    } finally {
      other.end(() => {
        clearTimeout(timer);
        destroySocket(other);
      });
    }
  }
}
