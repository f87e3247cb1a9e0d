import { TenonError, type Logger } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import { Body, finishedContent } from './body.js';
import type { Call } from './call.js';
import { Calls } from './calls.js';
import { deleteBatch, inBatches } from './delete-many.js';
import type { Download, StorageDriver, Upload } from './driver.js';
import { keyFault, KeySpace } from './keys.js';
import type { ObjectStore } from './object-store.js';
import { checkNames, checkPut, checkRange, signRequest } from './options.js';
import type { StoreSettings } from './settings.js';
import { Source } from './source.js';
import { Got } from './stored-object.js';
import type * as T from './types.js';

/** Does the keys, checks, signals and errors once, so that drivers stay plain. */
export class Store implements ObjectStore {
  readonly #driver: StorageDriver;
  readonly #settings: StoreSettings;
  readonly #name: string;
  readonly #logger: Logger;
  readonly #keys: KeySpace;
  readonly #calls: Calls;

  constructor(driver: StorageDriver, settings: StoreSettings, name: string, logger: Logger) {
    this.#driver = driver;
    this.#settings = settings;
    this.#name = name;
    this.#logger = logger;
    this.#keys = new KeySpace(name, settings.prefix);
    this.#calls = new Calls(name, logger);
  }

  async put(key: string, body: T.ObjectBody, options: T.PutOptions = {}): Promise<T.PutResult> {
    const source = new Source(body, options.maxSize);
    try {
      const full = this.#keys.full(key);
      const etag = await this.#calls.run('put', key, options.signal, (call) => {
        checkPut(options);
        return this.#write(full, source, options, call);
      });
      return { key, size: source.taken, etag };
    } catch (error) {
      source.release();
      throw source.failure ? source.failure.error : error;
    }
  }

  async get(key: string, options: T.GetOptions = {}): Promise<T.StoredObject | undefined> {
    const full = this.#keys.full(key);
    this.#checked('get', key, options, 'range');
    return this.#calls.run('get', key, options.signal, async (call) => {
      checkRange(options.range);
      const download = await this.#driver.read(full, options.range, call);
      if (!download) return undefined;
      const content =
        finishedContent(download) ??
        this.#watchedBody(key, download, call.aborted ? call.signal : options.signal);
      call.throwIfAborted();
      return new Got(key, download, content);
    });
  }

  async head(key: string, options: T.CallOptions = {}): Promise<T.ObjectInfo | undefined> {
    const full = this.#keys.full(key);
    const { signal } = this.#checked('head', key, options);
    const info = await this.#calls.run('head', key, signal, (call) =>
      this.#driver.head(full, call),
    );
    return info && { ...info, key };
  }

  async delete(key: string, options: T.CallOptions = {}): Promise<void> {
    const full = this.#keys.full(key);
    const { signal } = this.#checked('delete', key, options);
    await this.#calls.run('delete', key, signal, (call) => this.#driver.delete(full, call));
  }

  async deleteMany(
    items: Parameters<ObjectStore['deleteMany']>[0],
    options: T.CallOptions = {},
  ): Promise<T.DeleteReport> {
    // Text is iterable too, and would delete an object for each of its letters.
    if (Object(items) !== items || !(Symbol.iterator in items || Symbol.asyncIterator in items)) {
      const message = `${this.#name}: deleteMany takes a list of keys. Use delete for one.`;
      throw new TenonError('STORAGE_INVALID_KEY', message);
    }
    const { signal } = this.#checked('delete the keys from', '', options);
    const failed: { key: string; error: TenonError }[] = [];
    let deleted = 0;
    for await (const batch of inBatches(items, 1000)) {
      const keys: string[] = [];
      for (const item of batch) {
        const key = typeof item === 'string' ? item : item?.key;
        try {
          keys.push(this.#keys.full(key));
        } catch (error) {
          failed.push({ key, error: error as TenonError });
        }
      }
      if (!keys.length) continue;
      const first = this.#keys.own(keys[0]!);
      const errors = await this.#calls.run('delete the keys from', first, signal, (call) =>
        deleteBatch(this.#driver, [...new Set(keys)], call),
      );
      for (const [full, error] of errors) {
        const key = this.#keys.own(full);
        failed.push({ key, error: this.#calls.explain('delete', key, error) });
      }
      deleted += keys.filter((key) => !errors.has(key)).length;
    }
    return { deleted, failed };
  }

  async copy(from: string, to: string, options: T.CallOptions = {}): Promise<void> {
    const [source, target] = [this.#keys.full(from), this.#keys.full(to)];
    const { signal } = this.#checked('copy', from, options);
    await this.#calls.run('copy', from, signal, async (call) => {
      const found = await (source === target
        ? this.#driver.head(source, call)
        : (this.#driver.copy?.(source, target, call) ?? this.#relay(source, target, call)));
      if (!found) throw new TenonError('STORAGE_NOT_FOUND', 'there is no such object.');
    });
  }

  async *list(prefix = '', options: T.ListOptions = {}): AsyncIterable<T.ObjectEntry> {
    const { after = '', signal } = this.#checked('list', prefix, options, 'after');
    const start = this.#keys.partial('prefix', prefix);
    const past = after === '' ? '' : this.#keys.partial('"after" key', after);
    // One signal for the driver's whole listing, which follows that of each page's call.
    const controller = new AbortController();
    const pages = this.#driver.list(start, past, controller.signal)[Symbol.asyncIterator]();
    try {
      for (;;) {
        const page = await this.#calls.run('list', prefix, signal, (call) => {
          call.onAbort((reason) => controller.abort(reason));
          return pages.next();
        });
        if (page.done) return;
        for (const { key: full, size, etag, modified } of page.value) {
          signal?.throwIfAborted();
          const key = this.#keys.own(full);
          // Other tools leave folder markers such as "a/", which no call here could reach.
          if (full.startsWith(start) && !keyFault(key)) yield { key, size, etag, modified };
        }
      }
    } finally {
      await pages.return?.();
    }
  }

  async signedUrl(key: string, options: T.SignOptions = {}): Promise<string> {
    const full = this.#keys.full(key);
    return this.#calls.run('sign a URL for', key, undefined, (): Promise<string> => {
      const request = signRequest(options);
      if (this.#driver.signedUrl) return this.#driver.signedUrl(full, request);
      const message = 'its back end has no signed URLs. Serve the object from a route, or use S3.';
      throw new TenonError('STORAGE_UNSUPPORTED', message);
    });
  }

  close(): Promise<void> {
    return this.#calls.close(this.#settings.closeTimeout);
  }

  #checked<O>(verb: string, key: string, options: O, ...known: string[]): O {
    try {
      checkNames(options, [...known, 'signal']);
      return options;
    } catch (error) {
      throw this.#calls.explain(verb, key, error);
    }
  }

  #watchedBody(key: string, download: Download, signal: AbortSignal | undefined): Body {
    const explain = (error: unknown): Error => this.#calls.explain('get', key, error);
    const body = new Body(download, this.#settings.idleTimeout, explain);
    this.#calls.watch(body, signal);
    return body;
  }

  async #write(
    key: string,
    source: Source,
    { contentType = 'application/octet-stream', metadata, onProgress }: T.PutOptions,
    call: Call,
  ): Promise<string> {
    source.open();
    // The object may already be stored, so a faulty callback cannot be allowed to fail the call.
    const report = (loaded: number, total: number | undefined): void => {
      if (!onProgress) return;
      (async () => onProgress({ loaded, total }))().catch((error) => {
        this.#logger.warn(
          { name: this.#name, reason: scrub(messageOf(error)) },
          'onProgress threw.',
        );
      });
    };
    let loaded = 0;
    const upload: Upload = {
      contentType,
      metadata: { ...metadata },
      size: source.size,
      take: (length, spare) => source.take(length, spare, call),
      advance(count) {
        if (count && (loaded += count) !== source.size) report(loaded, source.size);
      },
    };
    const etag = await this.#driver.write(key, upload, call);
    report(source.taken, source.taken);
    return etag;
  }

  async #relay(from: string, to: string, call: Call): Promise<boolean> {
    const download = await this.#driver.read(from, undefined, call);
    if (!download) return false;
    const body = new Body(download, this.#settings.idleTimeout, (error) => error as Error);
    try {
      await this.#write(to, new Source(body), download.info, call);
      return true;
    } finally {
      body.destroy();
    }
  }
}
