import { TenonError } from './errors.js';
import type { Class, Deps, Key } from './keys.js';

/** One call of a marked method, as its interceptor sees it. */
export interface Invocation<O = unknown> {
  /** The object whose method was called. */
  readonly target: object;
  /** The method's name. */
  readonly method: string;
  /** What the caller passed. */
  readonly args: readonly unknown[];
  /** What the marker was given on this method. */
  readonly options: O;
  /** The values of the keys that the marker's `needs` gave for these options. */
  readonly needs: readonly unknown[];
  /**
   * What sets `target` apart from the injector's other objects of that class name: a label for its
   * binding if there are several, then its assisted arguments. Usually it is empty.
   */
  readonly variant?: readonly unknown[];
  /** Set if `target` depends on the scope that it was built in, or else on a child injector. */
  readonly context?: 'scope' | 'child' | undefined;
  /** Calls the next interceptor or the method itself. It may be called again, to retry. */
  proceed(args?: readonly unknown[]): unknown;
}

/** Runs around the methods that carry a marker. Bind it with `binder.intercept(marker)`. */
export interface Interceptor<O = unknown> {
  /** Gives the method's result, usually from `call.proceed()`. */
  intercept(call: Invocation<O>): unknown;
}

/** A method decorator, standard or legacy, or an entry of a class's `static markers`. */
export type Mark = (target: object, context: unknown, descriptor?: PropertyDescriptor) => void;
/** Makes the mark for one method, from that method's options. */
export type Marker<O = void> = (...options: undefined extends O ? [options?: O] : [O]) => Mark;

/** What a marker asks of the methods that carry it. */
export interface MarkerOptions {
  /** Its interceptor always gives a promise, so it is refused on a generator. */
  readonly async?: boolean | undefined;
}

export interface MarkInfo {
  readonly marker: object;
  readonly options: unknown;
  readonly needs: Deps;
  readonly isAsync: boolean;
  /** What a matcher threw, when it was asked about the method. */
  readonly failure?: string;
}
export type Marked = [method: string | symbol, mark: MarkInfo];

const decorated = new WeakMap<object, MarkInfo[]>();
const markers = new WeakSet<object>();
let anyDecorated = false;

export const isMarker = (value: unknown): boolean => markers.has(value as object);

/**
 * Makes a method marker. `needs` names keys that depend on the options, so they are checked too.
 * A private module lists the marker in `exports` to offer its interceptors outside.
 * @example
 * ```ts
 * const retried = marker<{ times: number }>('retried');
 * binder.intercept(retried).toClass(Retry);
 * ```
 */
export function marker<O = void>(
  name: string,
  needs?: (options: O) => Deps,
  { async: isAsync = false }: MarkerOptions = {},
): Marker<O> & Key {
  const made = (options: O): Mark => {
    const info: MarkInfo = { marker: made, options, needs: needs?.(options) ?? [], isAsync };
    const mark: Mark = (target, context, descriptor) => {
      const standard = context as Partial<ClassMethodDecoratorContext> | undefined;
      const method: unknown = descriptor ? descriptor.value : target;
      const misplaced = descriptor
        ? typeof target === 'function'
        : standard?.kind !== 'method' || standard.static || standard.private;
      if (misplaced || typeof method !== 'function') {
        throw new TenonError('INVALID_MARKER', `@${name} goes on a public instance method.`);
      }
      decorated.set(method, [info, ...(decorated.get(method) ?? [])]);
      anyDecorated = true;
    };
    return Object.assign(mark, info);
  };
  markers.add(made);
  return Object.defineProperty(made, 'name', { value: name }) as unknown as Marker<O> & Key;
}

/** The `static markers` of a class and its ancestors. A nearer class restates a marker's options. */
function listedMarks(type: object): Marked[] {
  const parent = Reflect.getPrototypeOf(type);
  const inherited = parent && 'markers' in parent ? listedMarks(parent) : [];
  if (!Object.hasOwn(type, 'markers')) return inherited;
  const listed = Object(Reflect.get(type, 'markers')) as Record<PropertyKey, MarkInfo | MarkInfo[]>;
  const own = [...Object.keys(listed), ...Object.getOwnPropertySymbols(listed)].flatMap((method) =>
    [listed[method]!].flat().map((mark): Marked => [method, mark]),
  );
  const isRestated = ([method, mark]: Marked): boolean =>
    own.some(([name, other]) => name === method && other?.marker === mark?.marker);
  return [...inherited.filter((one) => !isRestated(one)), ...own];
}

/** The marks on a class's methods, or nothing if it has none. */
export function marksOf(type: Class): Marked[] | undefined {
  if (!anyDecorated && !Reflect.has(type, 'markers')) return undefined;
  const found = listedMarks(type);
  const seen = new Set<PropertyKey>();
  for (let proto = type.prototype as object | null; proto; proto = Reflect.getPrototypeOf(proto)) {
    for (const method of Reflect.ownKeys(proto)) {
      if (seen.has(method)) continue;
      seen.add(method);
      const value = Reflect.getOwnPropertyDescriptor(proto, method)!.value as object;
      for (const mark of decorated.get(value) ?? []) found.push([method, mark]);
    }
  }
  return found.length ? found : undefined;
}
