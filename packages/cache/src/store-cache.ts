import type { Logger } from '@tenon/core';
import {
  inSpan,
  messageOf,
  scrub,
  TenonError,
  waitAtMost,
  withDeadline,
  type Span,
} from '@tenon/core/kit';
import { Arguments, NO_TAGS, quote, type Plan } from './arguments.js';
import { Cache, type Loader, type LoadOptions, type SetOptions } from './cache.js';
import { Flights, mayWaitFor, type Flight, type Outcome } from './flights.js';
import { encodeValue } from './format/encode.js';
import { staleAtOf, valueOf, writeEntry } from './format/entry.js';
import { Load, type LoadContext } from './load.js';
import { cacheSpan, noteRead } from './observe.js';
import type { Settings } from './settings.js';
import { DOWN, StoreLink, type Down } from './store-link.js';
import type { CacheSpace, StoredEntry } from './store.js';

interface Hit {
  readonly value: unknown;
  /** How long it has been stale. It is negative while the value is fresh. */
  readonly staleFor: number;
}

const QUIET_MS = 60_000;
const CYCLE_GRACE_MS = 250;

/** The cache over any store. */
export class StoreCache extends Cache {
  readonly #link: StoreLink;
  readonly #arguments: Arguments;
  readonly #context: LoadContext;
  readonly #flights = new Flights();
  #state: 'open' | 'draining' | 'closed' = 'open';
  #warnedAt = -Infinity;

  constructor(
    space: CacheSpace,
    private readonly name: string,
    private readonly settings: Settings,
    private readonly logger: Logger,
    /** Whether other caches may change the entries. This one's own changes end its flights. */
    private readonly shared: boolean,
    private readonly inTransaction: () => boolean,
  ) {
    super();
    this.#link = new StoreLink(space, name, settings, logger);
    this.#arguments = new Arguments(name, settings);
    this.#context = {
      name,
      link: this.#link,
      loadTimeout: settings.loadTimeout,
      toEntry: (key, value, plan) => this.#toEntry(key, value, plan),
      readFresh: async (key, { tags }) => {
        const stored = await this.#link.read(key, tags);
        if (stored === DOWN) return DOWN;
        return this.#hit(key, stored, 0) && stored!.text;
      },
    };
  }

  get<T>(key: string): Promise<T | undefined> {
    const span = cacheSpan(this.name, 'get');
    return span ? span.around(() => this.#get<T>(key, span)) : this.#get(key);
  }

  getOrSet<T>(key: string, load: Loader<T>, options?: LoadOptions): Promise<T> {
    const span = cacheSpan(this.name, 'getOrSet');
    if (!span) return this.#getOrSet(key, load, options);
    return span.around(() => this.#getOrSet(key, load, options, span));
  }

  async #get<T>(key: string, span?: Span): Promise<T | undefined> {
    this.#admit('key', key);
    const read = this.#link.read(key, NO_TAGS);
    const hit = this.#hit(key, read instanceof Promise ? await read : read, 0);
    if (span) noteRead(span, this.name, hit);
    return hit?.value as T | undefined;
  }

  async #getOrSet<T>(key: string, load: Loader<T>, options?: LoadOptions, span?: Span): Promise<T> {
    this.#admit('key', key);
    if (typeof load !== 'function') this.#arguments.refuse('the loader must be a function');
    const plan = this.#arguments.plan(options);
    const calledAt = this.#flights.clock;
    const read = this.#link.read(key, plan.tags);
    const stored = read instanceof Promise ? await read : read;
    const hit = this.#hit(key, stored, plan.staleWhileRevalidate);
    if (span) noteRead(span, this.name, hit);
    if (!hit) return this.#miss(key, load, plan, stored === DOWN, calledAt) as Promise<T>;
    if (hit.staleFor >= 0) this.#refresh(key, load, plan);
    return hit.value as T;
  }

  async set(key: string, value: unknown, options?: SetOptions): Promise<void> {
    this.#admit('key', key);
    const plan = this.#arguments.plan(options);
    const text = this.#toEntry(key, value, plan);
    const { space } = this.#link;
    this.#flights.forget(key);
    await this.#change('set', key, () =>
      plan.ttl ? space.write(key, text, plan) : space.delete(key),
    );
  }

  async delete(key: string): Promise<void> {
    this.#admit('key', key);
    this.#flights.forget(key);
    await this.#change('delete', key, () => this.#link.space.delete(key));
  }

  async invalidateTag(tag: string): Promise<void> {
    this.#admit('tag', tag);
    this.#flights.forgetAll(tag);
    await this.#change('invalidate', tag, () => this.#link.space.invalidateTag(tag));
  }

  async clear(): Promise<void> {
    if (this.#state === 'closed') throw this.#closed();
    this.#flights.forgetAll();
    await inSpan(cacheSpan(this.name, 'clear'), () =>
      this.#link.demand('clear', () => this.#link.space.clear(), Infinity),
    );
  }

  /** Starts no more refreshes, and gives running loads a while, as what they use may stop next. */
  async drain(): Promise<void> {
    if (this.#state !== 'open') return;
    this.#state = 'draining';
    await waitAtMost(this.#flights.settled(), this.settings.writeTimeout);
  }

  async close(): Promise<void> {
    await this.drain();
    this.#state = 'closed';
    this.#flights.abort(this.#closed());
    await this.#flights.settled();
  }

  #change(verb: string, subject: string, call: () => unknown): Promise<void> {
    return inSpan(cacheSpan(this.name, verb), () =>
      this.#link.demand(`${verb} ${quote(subject)}`, call),
    );
  }

  async #miss(
    key: string,
    load: Loader<unknown>,
    plan: Plan,
    down: boolean,
    calledAt: number,
  ): Promise<unknown> {
    this.#warnInTransaction(key);
    try {
      let outcome = await this.#join(key, load, plan, down, calledAt);
      // Another process may have changed the key between the load's start and this call's. The next
      // load starts after both.
      if (this.shared && outcome.asOf <= calledAt) {
        const fresh = await this.#context.readFresh(key, plan);
        if (typeof fresh === 'string') return valueOf(fresh);
        outcome = await this.#join(key, load, plan, fresh === DOWN, calledAt);
      }
      return outcome.text === undefined ? undefined : valueOf(outcome.text);
    } catch (error) {
      if (!plan.staleIfError || down || this.#state === 'closed') throw error;
      // Read again, because a value that was deleted during the load must not be served.
      const hit = this.#hit(key, await this.#link.read(key, plan.tags), plan.staleIfError);
      if (!hit) throw error;
      return hit.value;
    }
  }

  #join(
    key: string,
    load: Loader<unknown>,
    plan: Plan,
    down: boolean,
    calledAt: number,
  ): Promise<Outcome> {
    const { trip, outcome } = this.#flights.find(key) ?? this.#start(key, load, plan, down);
    trip.latestCall = Math.max(trip.latestCall, calledAt);
    if (mayWaitFor(trip)) return outcome;
    // A loader need not await a call that it makes, and then its load ends all the same.
    return withDeadline(outcome, CYCLE_GRACE_MS, () => {
      const message = `${this.name}: the load of ${quote(key)} would wait for itself, as its loader leads to a call with the same key. Give each layer its own key, or put a call that the loader does not await in detached().`;
      return new TenonError('CACHE_LOAD_CYCLE', message);
    });
  }

  #warnInTransaction(key: string): void {
    if (performance.now() - this.#warnedAt < QUIET_MS || !this.inTransaction()) return;
    this.#warnedAt = performance.now();
    const text = `missed ${quote(key)} inside a transaction. The loader runs outside it, so a query there needs a second connection, and a few such calls can exhaust the pool. Use the cache before the transaction begins.`;
    this.#warn('CACHE_MISS_IN_TRANSACTION', text);
  }

  #refresh(key: string, load: Loader<unknown>, plan: Plan): void {
    if (this.#state === 'open' && !this.#flights.find(key)) this.#start(key, load, plan, false);
  }

  #start(key: string, load: Loader<unknown>, plan: Plan, down: boolean): Flight {
    if (this.#state === 'closed') throw this.#closed();
    // Begun here, since the load runs detached and should stay in its first caller's trace.
    const span = cacheSpan(this.name, 'load');
    const flight = this.#flights.start(key, plan.tags, (trip) =>
      inSpan(span, () => new Load(this.#context, key, plan, trip).run(load, down)),
    );
    flight.outcome.catch((error: unknown) => {
      // With a stale value to serve, it may be that no caller hears of the failure.
      if (plan.ttl > plan.freshFor && this.#state !== 'closed')
        this.#warn('CACHE_LOAD_FAILED', `could not load ${quote(key)}: ${scrub(messageOf(error))}`);
    });
    return flight;
  }

  /** The value in what was read, unless it is damaged or has been stale for `grace` or more. */
  #hit(key: string, stored: StoredEntry | undefined | Down, grace: number): Hit | undefined {
    if (!stored || stored === DOWN) return undefined;
    const staleFor = Date.now() - staleAtOf(stored.text);
    if (staleFor >= grace) return undefined;
    try {
      if (!Number.isNaN(staleFor)) return { value: valueOf(stored.text), staleFor };
    } catch {
      // The parser's message would quote the entry, so it is left out.
    }
    this.#warn('CACHE_CORRUPT_ENTRY', `cannot read ${quote(key)}, and counts it as a miss.`);
    return undefined;
  }

  #toEntry(key: string, value: unknown, { freshFor }: Plan): string {
    const subject = `${this.name} cannot store ${quote(key)}`;
    if (value === undefined) {
      const message = `${subject}: undefined means a miss. Store null, or call delete.`;
      throw new TenonError('CACHE_INVALID_VALUE', message);
    }
    const encoded = encodeValue(value, this.settings.maxEntrySize, subject);
    return writeEntry(Date.now() + freshFor, encoded);
  }

  #admit(kind: 'key' | 'tag', name: string): void {
    if (this.#state === 'closed') throw this.#closed();
    this.#arguments.name(kind, name);
  }

  #closed(): TenonError {
    return new TenonError('CACHE_CLOSED', `${this.name} is closed.`);
  }

  #warn(code: string, text: string): void {
    this.logger.warn({ cache: this.name, code }, `${this.name} ${text}`);
  }
}
