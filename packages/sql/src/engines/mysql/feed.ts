import type { Connection, FieldPacket } from 'mysql2';
import type { Feed } from '../driver.js';
import type { MysqlValues } from './values.js';
import { convertRows, type Conversion } from '../values.js';

const BATCH = 1000;

/** The rows of one query. It stops reading the socket while a batch waits to be taken. */
export class MysqlFeed implements Feed {
  done = false;
  #mode: 'paced' | 'kept' | 'dropped' = 'paced';
  #rows: unknown[] = [];
  #conversions: Conversion[] | undefined;
  #error: Error | undefined;
  #wake = (): void => {};

  constructor(
    private readonly connection: Connection,
    text: string,
    values: readonly unknown[],
    codec: MysqlValues,
    onError: () => void,
  ) {
    const end = (error?: Error): void => {
      if (error) onError();
      this.#error ??= error;
      this.done = true;
      // The last row may have filled a batch, and the next statement needs the socket.
      connection.resume();
      this.#wake();
    };
    connection
      .execute(codec.query(text), values.map(codec.encode))
      .on('fields', (fields: FieldPacket[] | undefined) => {
        this.#conversions = fields && codec.conversions(fields);
      })
      .on('result', (row: unknown) => {
        if (this.#mode === 'dropped' || !this.#conversions) return;
        convertRows([row], this.#conversions);
        if (this.#rows.push(row) < BATCH || this.#mode !== 'paced') return;
        connection.pause();
        this.#wake();
      })
      .on('error', end)
      .on('end', () => end());
  }

  async next(): Promise<unknown[]> {
    if (this.#mode === 'dropped') throw new Error('A rollback cut this stream short.');
    if (this.#rows.length < BATCH) await this.#readMore();
    if (this.#error && !this.#rows.length) throw this.#error;
    return this.#rows.splice(0);
  }

  async drain(): Promise<void> {
    if (this.#mode === 'paced') this.#mode = 'kept';
    await this.#readMore();
    if (this.#error) throw this.#error;
  }

  discard(): void {
    if (this.done) return;
    this.#mode = 'dropped';
    this.#rows = [];
    this.connection.resume();
  }

  async #readMore(): Promise<void> {
    if (this.done) return;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      this.connection.resume();
    });
  }
}
