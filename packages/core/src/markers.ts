import { TenonError } from './errors.js';
import type { Class, Deps } from './keys.js';

export interface Invocation<O = unknown> {
  readonly target: object;
  readonly method: string;
  readonly args: readonly unknown[];
  /** What the marker was given on this method. */
  readonly options: O;
  /** The values of the keys that the marker's `needs` gave for these options. */
  readonly needs: readonly unknown[];
  /** Calls the next interceptor or the method itself. It may be called again, to retry. */
  proceed(args?: readonly unknown[]): unknown;
}

export interface Interceptor<O = unknown> {
  intercept(call: Invocation<O>): unknown;
}

/** A method decorator, standard or legacy, or an entry of a class's `static markers`. */
export type Mark = (target: object, context: unknown, descriptor?: PropertyDescriptor) => void;
export type Marker<O = void> = (...options: undefined extends O ? [options?: O] : [O]) => Mark;

export interface MarkInfo {
  readonly marker: object;
  readonly options: unknown;
  readonly needs: Deps;
}
export type Method = (...args: unknown[]) => unknown;

const decorated = new WeakMap<object, MarkInfo[]>();
let anyDecorated = false;

/** Makes a method marker. `needs` names keys that depend on the options, so they are checked too. */
export function marker<O = void>(name: string, needs?: (options: O) => Deps): Marker<O> {
  const made = (options: O): Mark => {
    const info: MarkInfo = { marker: made, options, needs: needs?.(options) ?? [] };
    const mark: Mark = (target, context, descriptor) => {
      const standard = context as Partial<ClassMethodDecoratorContext>;
      const method: unknown = descriptor ? descriptor.value : target;
      const misplaced = descriptor
        ? typeof target === 'function'
        : standard.kind !== 'method' || standard.static || standard.private;
      if (misplaced || typeof method !== 'function') {
        throw new TenonError('INVALID_MARKER', `@${name} goes on a public instance method.`);
      }
      decorated.set(method, [info, ...(decorated.get(method) ?? [])]);
      anyDecorated = true;
    };
    return Object.assign(mark, info);
  };
  return Object.defineProperty(made, 'name', { value: name }) as unknown as Marker<O>;
}

/** The marks on a class's methods, or nothing if it has none. */
export function marksOf(type: Class): [method: string, mark: MarkInfo][] | undefined {
  const listed = Reflect.get(type, 'markers') as Record<string, MarkInfo | MarkInfo[]> | undefined;
  if (!listed && !anyDecorated) return undefined;
  const found = Object.entries(listed ?? {}).flatMap(([method, marks]) =>
    [marks].flat().map((mark): [string, MarkInfo] => [method, mark]),
  );
  const seen = new Set<string>();
  for (let proto = type.prototype as object | null; proto; proto = Reflect.getPrototypeOf(proto)) {
    for (const method of Object.getOwnPropertyNames(proto)) {
      if (seen.has(method)) continue;
      seen.add(method);
      const value = Reflect.getOwnPropertyDescriptor(proto, method)!.value as object;
      for (const mark of decorated.get(value) ?? []) found.push([method, mark]);
    }
  }
  return found.length ? found : undefined;
}

/** Wraps a method on the instance itself. With no proxy, `#private` fields keep working. */
export function wrapMethod(
  target: object,
  method: string,
  interceptor: Interceptor,
  options: unknown,
  needs: unknown[],
): void {
  const inner = (target as Record<string, Method>)[method]!;
  const call: Method = (...args) =>
    interceptor.intercept({
      target,
      method,
      args,
      options,
      needs,
      proceed: (changed = args) => inner.apply(target, changed as unknown[]),
    });
  // An async method rejects rather than throws, whatever its interceptors do.
  const value: Method =
    inner.constructor.name === 'AsyncFunction' ? async (...args) => call(...args) : call;
  Object.defineProperty(target, method, { value, configurable: true, writable: true });
}
