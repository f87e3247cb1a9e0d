// With no channels there is no connection. With some, `update` connects if need be, sends what differs
// from the last time, and schedules itself again: as a heartbeat, or with a backoff after a failure.
// A lost connection marks its subscribers as interrupted, and the next good update resumes them.
import { detached } from '@tenon/core';
import { backoff, messageOf, SerialQueue, TenonError, withDeadline } from '@tenon/core/kit';
import { Session } from '../pool/session.js';
import type { Source } from '../pool/source.js';
import { quoteName } from '../text/syntax.js';
import type { Channels, Subscription } from './channels.js';

/** A network that drops a quiet connection tells nobody, so it is asked this often. */
const HEARTBEAT_MS = 15_000;
const LONGEST_PAUSE_MS = 5000;

/** Keeps one connection to a server, outside the pool, subscribed to the channels in use. */
export class Listener {
  #session: Session | undefined;
  /** What the session is subscribed to. */
  #listening = new Set<string>();
  readonly #queue = new SerialQueue();
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  /** Those who had a connection that was lost, and have not been told. */
  readonly #interrupted = new Set<Subscription>();
  #closed = false;

  constructor(
    private readonly source: Source,
    private readonly channels: Channels,
  ) {}

  /** Brings the server in line with the channels. */
  update(): Promise<void> {
    const done = detached(() => this.#queue.run(() => this.#update()));
    done.then(
      () => this.#schedule(0),
      () => this.#schedule(this.#failures + 1),
    );
    return done;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#hangUp();
  }

  async #hangUp(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    if (session?.busy) session.destroy();
    else if (session && !session.lost) await session.close();
  }

  #schedule(failures: number): void {
    this.#failures = failures;
    clearTimeout(this.#timer);
    if (this.#closed || !this.channels.all.size) return;
    const { name, logger } = this.source;
    const pause = this.#session ? HEARTBEAT_MS : backoff(failures + 1, 50, LONGEST_PAUSE_MS);
    const again = (): void =>
      void this.update().catch((err: unknown) => {
        if (failures < 2 && !this.#closed) {
          logger.warn(
            { db: name, err },
            `${name} cannot listen, and keeps trying: ${messageOf(err)}`,
          );
        }
      });
    this.#timer = detached(() => setTimeout(again, pause));
  }

  async #update(): Promise<void> {
    const { all } = this.channels;
    if (this.#closed) throw new TenonError('SQL_CLOSED', `${this.source.name} is closed.`);
    if (!all.size) return this.#hangUp();
    const session = this.#session ?? (await this.#connect());
    const wanted = new Set(all.keys());
    const statements = [...new Set([...wanted, ...this.#listening])]
      .filter((one) => wanted.has(one) !== this.#listening.has(one))
      .map((one) => `${wanted.has(one) ? '' : 'un'}listen ${quoteName(one, 'postgres')}`);
    try {
      await session.control(
        statements.join('; ') || 'select 1',
        this.source.settings.connectTimeout,
      );
    } catch (error) {
      // A standby refuses to listen, and the address may lead to the primary by the next try.
      if (!this.#listening.size) session.destroy();
      throw error;
    }
    this.#listening = wanted;
    for (const [channel, subscriptions] of all) {
      for (const one of subscriptions) {
        if (this.#interrupted.has(one)) this.channels.call(channel, () => one.onResume?.());
      }
    }
    this.#interrupted.clear();
  }

  async #connect(): Promise<Session> {
    const session: Session = new Session(this.source, () => {
      if (this.#session !== session) return;
      this.#session = undefined;
      for (const channel of this.#listening) {
        for (const one of this.channels.all.get(channel) ?? []) this.#interrupted.add(one);
      }
      this.#schedule(this.#failures);
    });
    this.#listening = new Set();
    this.#session = session;
    try {
      await session.open();
      if (session.link.pooled) await this.#prove(session);
    } catch (error) {
      session.destroy();
      throw error;
    }
    session.link.onNotification!(this.channels.deliver);
    return session;
  }

  /** A pooler in transaction mode accepts `listen`, and then passes nothing on. */
  async #prove(session: Session): Promise<void> {
    const { name, settings } = this.source;
    const probe = `tenon_probe_${Math.random().toString(36).slice(2)}`;
    const heard = new Promise<void>((resolve) =>
      session.link.onNotification!((channel) => channel === probe && resolve()),
    );
    const other = new Session(this.source, () => {});
    await other.open();
    try {
      await session.control(`listen ${probe}`);
      await other.control(`notify ${probe}`);
      const message = `${name} cannot listen through a pooler in transaction mode. Set ${name}.listenUrl to the server's own address.`;
      await withDeadline(
        heard,
        settings.connectTimeout,
        () => new TenonError('SQL_UNSUPPORTED', message),
      );
    } finally {
      await session.control(`unlisten ${probe}`).catch(() => {});
      await other.close();
    }
  }
}
