import 'reflect-metadata';
import { injectable as withList, TenonError } from './index.js';
import type { Class, Deps, Key } from './keys.js';

const marked = new WeakMap<object, Key[]>();
// What TypeScript emits for interfaces, unions and primitives. None of them names a binding.
const ERASED = new Set<unknown>([Object, String, Number, Boolean, Array, Function, Symbol, BigInt]);

/** Gives the key of one constructor parameter. It needs legacy decorators. */
export function inject(key: Key): (type: object, member: undefined, index: number) => void {
  return (type, _member, index) => {
    const keys = marked.get(type) ?? [];
    keys[index] = key;
    marked.set(type, keys);
  };
}

function parametersOf(type: Class): Deps {
  const types = Reflect.getOwnMetadata('design:paramtypes', type) as Key[] | undefined;
  const keys = marked.get(type) ?? [];
  const count = Math.max(type.length, keys.length, types?.length ?? 0);
  // A subclass with no constructor of its own takes its parent's arguments.
  const parent = Object.getPrototypeOf(type) as Class & { inject?: Deps };
  if (!count && !types && parent !== Function.prototype && 'inject' in parent)
    return parent.inject!;

  return Array.from({ length: count }, (_, i) => {
    if (i in keys) return keys[i]!;
    if (types && !ERASED.has(types[i])) return types[i]!;
    throw new TenonError(
      'MISSING_METADATA',
      types
        ? `the type of argument ${i + 1} is not a class. Mark it with @inject(key).`
        : `argument ${i + 1} has no type metadata. Compile with tsc, experimentalDecorators and ` +
            'emitDecoratorMetadata (tsx and esbuild emit none), or list the keys: @injectable(A, B).',
    );
  });
}

/** As core's `injectable`, but with no arguments it reads the constructor's parameter types. */
export const injectable = ((...deps: Deps) =>
  deps.length
    ? withList(...deps)
    : (type: Class) => withList(() => parametersOf(type))(type as never)) as (() => (
  type: Class,
  context?: unknown,
) => void) &
  typeof withList;
