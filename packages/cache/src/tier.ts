import { staleAtOf, valueOf } from './format/entry.js';
import { MemorySpace } from './memory-store.js';
import type { Settings } from './settings.js';
import type {
  Answer,
  CacheChange,
  CacheSpace,
  EntryTerms,
  Reservation,
  StoredEntry,
} from './store.js';

/** Copies in memory in front of a shared store. It keeps none while it could miss a change. */
export class Tier implements CacheSpace {
  readonly lock: CacheSpace['lock'];
  readonly #copies: MemorySpace;
  /** A read may leave a copy only if its mark is still here: a change takes the mark away. */
  readonly #reading = new Map<string, object>();
  #live = false;

  constructor(
    private readonly shared: CacheSpace,
    private readonly settings: Settings,
  ) {
    this.#copies = new MemorySpace(settings.memory);
    this.lock = shared.lock?.bind(shared);
  }

  apply(change: CacheChange): void {
    if (change.type === 'key') {
      this.#reading.delete(change.name);
      return this.#copies.delete(change.name);
    }
    this.#reading.clear();
    if (change.type === 'tag') return this.#copies.invalidateTag(change.name);
    this.#copies.clear();
    if (change.type !== 'clear') this.#live = change.type === 'live';
  }

  read(key: string, likelyTags: readonly string[]): Answer<StoredEntry | undefined> {
    if (!this.#live) return this.shared.read(key, likelyTags);
    return this.#copies.read(key) ?? this.#fetch(key, likelyTags);
  }

  write(key: string, text: string, terms: EntryTerms): Promise<void> {
    return this.#change({ type: 'key', name: key }, () => this.shared.write(key, text, terms));
  }

  reserve(key: string, terms: EntryTerms, holdMs: number): Answer<Reservation> {
    return this.shared.reserve(key, terms, holdMs);
  }

  delete(key: string): Promise<void> {
    return this.#change({ type: 'key', name: key }, () => this.shared.delete(key));
  }

  invalidateTag(tag: string): Promise<void> {
    return this.#change({ type: 'tag', name: tag }, () => this.shared.invalidateTag(tag));
  }

  clear(): Promise<void> {
    return this.#change({ type: 'clear' }, () => this.shared.clear());
  }

  async #fetch(key: string, likelyTags: readonly string[]): Promise<StoredEntry | undefined> {
    const mark = this.#reading.get(key) ?? {};
    this.#reading.set(key, mark);
    try {
      const stored = await this.shared.read(key, likelyTags);
      if (stored && this.#reading.get(key) === mark) this.#keep(key, stored);
      return stored;
    } finally {
      if (this.#reading.get(key) === mark) this.#reading.delete(key);
    }
  }

  #keep(key: string, { text, tags }: StoredEntry): void {
    // Only whole, fresh entries: a load replaces the others, and tells no one that it did.
    const ttl = Math.min(staleAtOf(text) - Date.now(), this.settings.tier.ttl);
    if (!(ttl > 0)) return;
    try {
      valueOf(text);
    } catch {
      return;
    }
    this.#copies.write(key, text, { ttl, tags });
  }

  /** Drops copies before, in case the store fails, and after, in case a read came between. */
  async #change(change: CacheChange, make: () => Answer<void>): Promise<void> {
    this.apply(change);
    try {
      await make();
    } finally {
      this.apply(change);
    }
  }
}
