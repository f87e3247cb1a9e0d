import { createHash } from 'node:crypto';
import { marker, named, type Interceptor, type Invocation, type Marker } from '@tenon/core';
import { Cache, type LoadOptions } from './cache.js';
import { encodeValue } from './format/encode.js';

// `never` accepts a function of any arguments, since a marker cannot see its method's types.
type FromCall<T> = (this: never, ...args: never[]) => T;

export interface CachedOptions extends Omit<LoadOptions, 'tags'> {
  /** The name of the cache; `default` by default. */
  cache?: string | undefined;
  /** Gets the method's `this` and arguments. By default: the class, method and arguments. */
  key?: string | FromCall<string> | undefined;
  tags?: readonly string[] | FromCall<readonly string[]> | undefined;
}

const MAX_ARGUMENT_BYTES = 2 ** 20;

/** Caches what an async method gives, as `getOrSet` does. */
export const cached: Marker<CachedOptions | undefined> = marker('cached', (options) => [
  (options?.cache ?? 'default') === 'default' ? Cache : named(Cache, options!.cache!),
]);

function defaultKey({ target, method, args }: Invocation): string {
  const name = `${target.constructor.name}.${method}`;
  const subject = `@cached on ${name} needs a key option, as its arguments make no key`;
  const text = encodeValue(args, MAX_ARGUMENT_BYTES, subject).slice(1);
  return `${name}:${text.length > 200 ? createHash('sha256').update(text).digest('hex') : text}`;
}

export const cachedInterceptor: Interceptor<CachedOptions | undefined> = {
  async intercept(call) {
    const { key, tags, ...options } = call.options ?? {};
    const resolve = <T>(option: T | FromCall<T>): T =>
      typeof option === 'function' ? (Reflect.apply(option, call.target, call.args) as T) : option;
    return (call.needs[0] as Cache).getOrSet(
      key === undefined ? defaultKey(call) : resolve<string>(key),
      () => call.proceed(),
      { ...options, tags: resolve<readonly string[] | undefined>(tags) },
    );
  },
};
