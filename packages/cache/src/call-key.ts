import { createHash, randomUUID } from 'node:crypto';
import type { Invocation } from '@tenon/core';
import type { Cache } from './cache.js';
import { encodeValue } from './format/encode.js';
import { valueOf, writeEntry } from './format/entry.js';

const MAX_ARGUMENT_BYTES = 2 ** 20;

/** For each cache and `Class.method`, what the keys of each class with that name carry. */
const classMarks = new WeakMap<Cache, Map<string, WeakMap<object, string>>>();
/** What the keys of an object with a `variant`, or of a child injector, carry. */
const variantMarks = new WeakMap<object, string>();

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

/** Whether plain arguments read like the `[value, fixes]` that stands for other ones. */
function mimicsFixes(args: readonly unknown[]): boolean {
  const [value, fixes] = args;
  if (args.length !== 2 || !Array.isArray(value) || !Array.isArray(fixes)) return false;
  return Array.isArray(fixes[0]) && typeof fixes[0][0] === 'string';
}

const isPrimitive = (value: unknown): boolean =>
  Object(value) !== value && typeof value !== 'symbol';

/** Why nothing shows that two objects like the call's target give the same results, if so. */
export function whyUnshared({ context, variant = [] }: Invocation): string | undefined {
  if (context) return 'they depend on a child injector';
  // The constructor may have copied from it, and the caller may have changed it since.
  return variant.every(isPrimitive) ? undefined : 'their factory is given an object';
}

function variantMark(call: Invocation): string {
  const { target, variant = [], context } = call;
  if (!variant.length && !context) return '';
  let mark = variantMarks.get(target);
  if (mark) return mark;
  mark = whyUnshared(call) ? randomUUID() : digest(encodeValue(variant, Infinity, '')).slice(0, 32);
  variantMarks.set(target, `@${mark}`);
  return `@${mark}`;
}

/** Keeps apart the classes of one name that no variant does, as they are in two injectors. */
function classMark(cache: Cache, name: string, type: object): string {
  const byName = classMarks.get(cache) ?? classMarks.set(cache, new Map()).get(cache)!;
  const marks = byName.get(name) ?? byName.set(name, new WeakMap([[type, '']])).get(name)!;
  return marks.get(type) ?? marks.set(type, `@${randomUUID()}`).get(type)!;
}

export const methodName = ({ target, method }: Invocation): string =>
  `${target.constructor.name}.${String(method)}`;

/** The default key of a call to a `cached` method. */
export class CallKey {
  readonly text: string;
  /** What an argument holds that the key does not. If set, another call could have this key. */
  readonly hidden: string | undefined;
  readonly #encoded: string;

  constructor(
    private readonly call: Invocation,
    cache: Cache,
  ) {
    const { target, args } = call;
    const name = methodName(call);
    const { text: encoded, hidden } = this.#encode();
    this.#encoded = encoded;
    this.hidden = hidden;
    const text = encoded.startsWith('j') && mimicsFixes(args) ? encoded : encoded.slice(1);
    const owner = variantMark(call) || classMark(cache, name, target.constructor);
    this.text = `${name}${owner}:${text.length > 200 ? digest(text) : text}`;
  }

  /** The arguments that the key stands for. A load starts later, and the caller may reuse them. */
  arguments(): readonly unknown[] {
    try {
      const { text, hidden } = this.#encode();
      if (text === this.#encoded && !hidden) return this.call.args;
    } catch {
      // They were valid, so this too is a change.
    }
    return valueOf(writeEntry(0, this.#encoded)) as unknown[];
  }

  /** Refuses what no cache could store, and tells of the first part that the text leaves out. */
  #encode(): { text: string; hidden: string | undefined } {
    const { call } = this;
    const subject = `@cached on ${methodName(call)} needs a key option, as its arguments make no key`;
    let hidden: string | undefined;
    const text = encodeValue(call.args, MAX_ARGUMENT_BYTES, subject, (part) => (hidden ??= part));
    return { text, hidden };
  }
}
