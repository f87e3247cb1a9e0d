import {
  marker,
  named,
  type Interceptor,
  type Invocation,
  type Logger,
  type Marker,
} from '@tenon/core';
import { Cache, type LoadOptions } from './cache.js';
import { CallKey, methodName, whyUnshared } from './call-key.js';

/** A function of the call. `never` accepts any, since a marker cannot see its method's types. */
type FromCall<T> = (this: never, ...args: never[]) => T;

/** Where a `cached` method keeps its results, under which key, and for how long. */
export interface CachedOptions extends Omit<LoadOptions, 'tags'> {
  /** The name of the cache; `default` by default. */
  cache?: string | undefined;
  /** Gets the method's `this` and arguments. By default: the class, method and arguments. */
  key?: string | FromCall<string> | undefined;
  /** The tags of each result, or a function of the call that gives them. */
  tags?: readonly string[] | FromCall<readonly string[]> | undefined;
}

/**
 * Caches what an async method gives, as `getOrSet` does.
 *
 * @example
 * ```ts
 * class Books {
 *   @cached({ ttl: '5m', tags: (id: number) => [`book:${id}`] })
 *   async byId(id: number) {}
 * }
 * ```
 */
export const cached: Marker<CachedOptions | undefined> = marker(
  'cached',
  (options) => [
    (options?.cache ?? 'default') === 'default' ? Cache : named(Cache, options!.cache!),
  ],
  { async: true },
);

export function cachedInterceptor(logger: Logger): Interceptor<CachedOptions | undefined> {
  const warned = new Set<string>();
  function warnOnce(call: Invocation, code: string, what: string): void {
    const name = methodName(call);
    if (warned.has(code + name)) return;
    warned.add(code + name);
    logger.warn({ code }, `@cached on ${name} ${what}. Give it a key option.`);
  }
  function skip(call: Invocation, reason: string): unknown {
    warnOnce(call, 'CACHE_SKIPPED', `skips the cache ${reason}`);
    return call.proceed();
  }

  return {
    async intercept(call) {
      const { key, tags, ...options } = call.options ?? {};
      const resolve = <T>(option: T | FromCall<T>): T =>
        typeof option === 'function'
          ? (Reflect.apply(option, call.target, call.args) as T)
          : option;
      const cache = call.needs[0] as Cache;
      if (key === undefined && call.context === 'scope')
        return skip(call, 'as its object depends on a scope');
      const made = key === undefined ? new CallKey(call, cache) : undefined;
      if (made?.hidden) return skip(call, `when an argument ${made.hidden}`);
      const why = made && whyUnshared(call);
      if (why) warnOnce(call, 'CACHE_NOT_SHARED', `shares no entry between objects, as ${why}`);
      return cache.getOrSet(
        made ? made.text : resolve<string>(key!),
        () => call.proceed(made?.arguments()),
        { ...options, tags: resolve<readonly string[] | undefined>(tags) },
      );
    },
  };
}
