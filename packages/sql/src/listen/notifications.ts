import { detached } from '@tenon/core';
import { messageOf, TenonError } from '@tenon/core/kit';
import type { Pool } from '../pool/pool.js';
import type { Source } from '../pool/source.js';
import { quoteName } from '../text/syntax.js';
import type { Hold } from '../transactions/hold.js';
import { engineOf } from '../url/engines.js';
import { Channels, type Subscription } from './channels.js';
import { Listener } from './listener.js';

/** `db.listen`, on a server or on PGlite. */
export class Notifications {
  readonly #channels: Channels;
  readonly #listener: Listener | undefined;
  #attached = false;

  /** `source` is the way to the server that listening takes. */
  constructor(
    private readonly pool: Pool,
    source: Source,
    private readonly current: () => Hold | undefined,
  ) {
    this.#channels = new Channels(source);
    this.#listener = source.driver.embedded ? undefined : new Listener(source, this.#channels);
  }

  async listen(channel: string, subscription: Subscription): Promise<() => Promise<void>> {
    const { name, settings } = this.pool.source;
    if (!engineOf(settings.url)!.pg) {
      throw new TenonError(
        'SQL_UNSUPPORTED',
        `${name} cannot listen. Only PostgreSQL and PGlite can.`,
      );
    }
    this.pool.assertOpen();
    this.#channels.add(channel, subscription);
    const end = async (): Promise<void> => {
      this.#channels.remove(channel, subscription);
      // The handler is not called again, whether or not the server hears of it.
      await this.#update(channel).catch(() => {});
    };
    try {
      await this.#update(channel);
    } catch (error) {
      this.#channels.remove(channel, subscription);
      throw error;
    }
    return end;
  }

  async close(): Promise<void> {
    this.#channels.all.clear();
    await this.#listener?.close();
  }

  async #update(channel: string): Promise<void> {
    if (this.#listener) return this.#listener.update();
    const hold = this.current();
    const done = detached(() => this.#updateEmbedded(channel));
    if (!hold || hold.ended) return done;
    // The caller has the only connection. It listens from its commit, or else from its end.
    const { name, logger } = this.pool.source;
    done.catch((err: unknown) => {
      if (!this.#channels.all.has(channel)) return;
      logger.error({ db: name, channel, err }, `${name} cannot listen: ${messageOf(err)}`);
    });
    if (!this.#channels.all.has(channel)) return;
    this.#attach(hold.session);
    await hold.run({ text: `listen ${quoteName(channel, 'postgres')}`, values: [], timeout: 0 });
  }

  async #updateEmbedded(channel: string): Promise<void> {
    const session = await this.#acquire();
    try {
      this.#attach(session);
      await session.control(
        `${this.#channels.all.has(channel) ? '' : 'un'}listen ${quoteName(channel, 'postgres')}`,
      );
    } finally {
      this.pool.release(session);
    }
  }

  /** Outwaits a long transaction, since the subscription would otherwise be lost with it. */
  async #acquire(): Promise<Hold['session']> {
    for (;;) {
      try {
        return await this.pool.acquire('listen');
      } catch (error) {
        if ((error as TenonError).code !== 'SQL_POOL_TIMEOUT') throw error;
      }
    }
  }

  #attach({ link }: Hold['session']): void {
    if (!this.#attached) link.onNotification!(this.#channels.deliver);
    this.#attached = true;
  }
}
