import { messageOf } from '../errors.js';
import { nameOf, type Class } from '../keys.js';
import { marksOf, type Marked, type MarkInfo } from '../markers.js';
import type { Env } from './node.js';

/** The function that a prototype has under `name`. A getter is not run, and does not count. */
function methodOf(proto: object | null, name: string | symbol): unknown {
  if (!proto || name === 'constructor') return undefined;
  const found = Reflect.getOwnPropertyDescriptor(proto, name);
  return found ? found.value : methodOf(Reflect.getPrototypeOf(proto), name);
}

function methodsOf(type: Class): string[] {
  const names = new Set<string>();
  let proto = type.prototype as object | null;
  for (; proto && proto !== Object.prototype; proto = Reflect.getPrototypeOf(proto))
    for (const name of Object.getOwnPropertyNames(proto)) names.add(name);
  return [...names].filter(
    (name) => typeof methodOf(type.prototype as object, name) === 'function',
  );
}

/**
 * The marks of a class that is built in `env`: its own, then those that matchers give it. A method
 * has a matcher's marker only once, with the options of its own mark or else of the nearest matcher.
 */
export function marksIn(type: Class, env: Env): Marked[] | undefined {
  let marks = marksOf(type);
  for (let at: Env | undefined = env; at; at = at.parent) {
    for (const { key, mapKey, target } of at.matchers) {
      const [mark, matches] = [
        mapKey as MarkInfo,
        target as (type: Class, name: string) => unknown,
      ];
      for (const method of methodsOf(type)) {
        if (marks?.some(([name, other]) => name === method && other?.marker === key)) continue;
        try {
          if (matches(type, method)) (marks ??= []).push([method, mark]);
        } catch (error) {
          (marks ??= []).push([method, { ...mark, failure: messageOf(error) }]);
        }
      }
    }
  }
  return marks;
}

/** Says why a mark cannot apply to a method, if it cannot. */
export function whyUnmarkable(
  type: Class,
  name: string | symbol,
  mark: MarkInfo | undefined,
): { sentence: string; hint: string } | undefined {
  const method = methodOf(type.prototype as object, name);
  if (!mark?.marker || typeof method !== 'function') {
    return {
      sentence: 'is not a method with a marker.',
      hint: 'Write static markers = { method: [marker()] }.',
    };
  }
  if (mark.failure !== undefined) {
    return {
      sentence: `made a matcher of ${nameOf(mark.marker)} throw: ${mark.failure}`,
      hint: 'Have the function in binder.mark return true or false for any class.',
    };
  }
  if (!mark.isAsync || !method.constructor.name.endsWith('GeneratorFunction')) return undefined;
  return {
    sentence: `is a generator, but ${nameOf(mark.marker)} makes a method give a promise.`,
    hint: 'Mark an async method that reads the generator to its end.',
  };
}
