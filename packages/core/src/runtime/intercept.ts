import type { Class } from '../keys.js';
import type { Interceptor, Invocation } from '../markers.js';
import { contextOf } from '../wiring/context.js';
import type { Layer, Node } from '../wiring/node.js';

export type Method = (...args: unknown[]) => unknown;
type Name = string | symbol;
type Builder = (values: unknown[]) => object;

function define(target: object, name: Name, value: unknown, enumerable = false): void {
  Object.defineProperty(target, name, { value, enumerable, configurable: true, writable: true });
}

/** What a running constructor has done with one marked method. */
interface Use {
  wrapped?: Method;
  /** The object that `wrapped` runs on. */
  owner?: object;
  /** It has read the wrapped method, or something made from it, since it last assigned one. */
  isTaken?: boolean;
  /** What it last assigned was made from the wrapped method. */
  holdsWrapped?: boolean;
}

const useOf = (uses: Map<Name, Use>, name: Name): Use =>
  uses.get(name) ?? uses.set(name, {}).get(name)!;

/** Assigns a method, and goes on watching: a subclass may bind it again, or replace it. */
function watchAssigned(target: object, name: Name, value: unknown, use: Use): void {
  const set = (next: unknown): void => {
    use.holdsWrapped = !!use.isTaken || (next === value && !!use.holdsWrapped);
    value = next;
    use.isTaken = false;
  };
  const get = (): unknown => ((use.isTaken = !!use.holdsWrapped), value);
  set(value);
  Object.defineProperty(target, name, { get, set, enumerable: true, configurable: true });
}

/** Whether `value` is the class's own method, bound or not. Only its name shows what was bound. */
function isPlain(value: unknown, plain: Method | undefined, use: Use | undefined): boolean {
  if (value === plain) return true;
  if (typeof value !== 'function' || !plain?.name || plain.name === use?.wrapped?.name)
    return false;
  return /^(?:bound )+(.*)/.exec(value.name)?.[1] === plain.name;
}

function wrap(
  target: object,
  inner: Method,
  layer: Layer,
  values: unknown[],
  variant: readonly unknown[],
  context: Invocation['context'],
): Method {
  const interceptor = values[layer.interceptor] as Interceptor;
  const needs = values.slice(layer.needsFrom, layer.needsTo);
  const method = String(layer.method);
  const call: Method = (...args) =>
    interceptor.intercept({
      target,
      method,
      args,
      options: layer.mark.options,
      needs,
      variant,
      context,
      proceed: (changed = args) => inner.apply(target, changed as unknown[]),
    });
  // An async method rejects rather than throws, whatever its interceptors do.
  return inner.constructor.name === 'AsyncFunction' ? async (...args) => call(...args) : call;
}

/**
 * Gives a function that constructs a node's class with its marked methods wrapped. They are wrapped on the
 * instance, with no proxy, so `#private` fields keep working.
 */
export function intercepting(node: Node): Builder {
  // A constructor may build another object of its class, and the two must not share a builder.
  const context = contextOf(node);
  const idle = [builderOf(node, context)];
  return (values) => {
    const build = idle.pop() ?? builderOf(node, context);
    try {
      return build(values);
    } finally {
      idle.push(build);
    }
  };
}

/** Builds one object at a time. */
function builderOf(node: Node, context: Invocation['context']): Builder {
  const { layers, label, deps } = node;
  const type = node.make as Class;
  const labels = label === undefined ? [] : [label];
  const assisted = deps.flatMap(({ kind }, at) => (kind === 'argument' ? [at] : []));
  const variantOf = (values: unknown[]): unknown[] =>
    assisted.length ? [...labels, ...assisted.map((at) => values[at])] : labels;
  const count = layers.reduce((least, { needsFrom }) => Math.min(least, needsFrom), Infinity);
  const names = [...new Set(layers.map(({ method }) => method))];
  const wrapAll = (target: object, name: Name, method: unknown, values: unknown[]): Method =>
    layers.reduce(
      (inner, layer) =>
        layer.method === name
          ? wrap(target, inner, layer, values, variantOf(values), context)
          : inner,
      method as Method,
    );

  // While the constructor runs, the instance has this prototype. So a method that the constructor
  // binds or hands out is already the wrapped one.
  let current: { values: unknown[]; uses: Map<Name, Use> } | undefined;
  const Early = class extends (type as new (...args: unknown[]) => object) {
    // Only `new new.target()` runs this. What that makes is not the injector's, so it is left plain.
    // @ts-expect-error It gives another object, so it needs no `super`.
    constructor(...args: unknown[]) {
      return Reflect.construct(type, args) as object;
    }
  };
  Object.defineProperty(Early, 'name', { value: type.name });
  // A constructor may list its prototype's methods, to bind them all.
  for (const name of Reflect.ownKeys(type.prototype as object)) {
    const descriptor = Reflect.getOwnPropertyDescriptor(type.prototype as object, name);
    Object.defineProperty(Early.prototype, name, { ...descriptor, configurable: true });
  }
  define(Early.prototype, 'constructor', type);
  for (const name of names) {
    Object.defineProperty(Early.prototype, name, {
      get(this: object) {
        const method: unknown = Reflect.get(type.prototype as object, name);
        if (!current) return method;
        const { uses, values } = current;
        const use = useOf(uses, name);
        use.isTaken = true;
        // All the objects share the prototype, so what is read from it gets its object when called.
        if (this === Early.prototype)
          return function (this: object, ...args: unknown[]): unknown {
            return wrapAll(this, name, method, values)(...args);
          };
        if (use.owner !== this) use.wrapped = wrapAll(this, name, method, values);
        use.owner = this;
        return use.wrapped;
      },
      set(this: object, value: unknown) {
        if (current) watchAssigned(this, name, value, useOf(current.uses, name));
        else define(this, name, value, true);
      },
    });
  }

  return (values) => {
    const { uses } = (current = { values, uses: new Map<Name, Use>() });
    let target: object;
    try {
      target = Reflect.construct(type, values.slice(0, count), Early) as object;
    } finally {
      current = undefined;
    }
    // A sealed instance keeps the early prototype, which inherits from the real one.
    if (Reflect.getPrototypeOf(target) === Early.prototype)
      Reflect.setPrototypeOf(target, type.prototype as object);
    for (const name of names) {
      const use = uses.get(name);
      const own = Reflect.getOwnPropertyDescriptor(target, name);
      // A field is defined rather than assigned, so it is made from what was read just before.
      const mayBeWrapped = (own?.get && use?.holdsWrapped) ?? use?.isTaken;
      const method: unknown = Reflect.get(target, name);
      const plain = Reflect.get(type.prototype as object, name) as Method | undefined;
      const isWrapped = own && mayBeWrapped && !isPlain(method, plain, use);
      const early = !own && use?.owner === target ? use.wrapped : undefined;
      const value = isWrapped ? method : (early ?? wrapAll(target, name, method, values));
      if (isWrapped && !own.configurable) continue;
      Object.defineProperty(target, name, { value, configurable: true, writable: true });
    }
    return target;
  };
}
