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

/** Refuses what no cache could store, and tells of the first part that the text leaves out. */
function encode(
  values: readonly unknown[],
  subject: string,
): { text: string; hidden?: string | undefined } {
  let hidden: string | undefined;
  const text = encodeValue(values, MAX_ARGUMENT_BYTES, subject, (part) => (hidden ??= part));
  return { text, hidden };
}

function variantMark({ target, variant = [], context }: Invocation): string {
  if (!variant.length && !context) return '';
  let mark = variantMarks.get(target);
  if (mark) return mark;
  try {
    const { text, hidden } = encode(variant, '');
    // Nothing tells what a child's bindings have made of its object.
    if (!hidden && !context) mark = digest(text).slice(0, 32);
  } catch {
    // It was made from more than data, so no other object is known to be like it.
  }
  variantMarks.set(target, (mark = `@${mark ?? randomUUID()}`));
  return mark;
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

  #encode(): ReturnType<typeof encode> {
    const subject = `@cached on ${methodName(this.call)} needs a key option, as its arguments make no key`;
    return encode(this.call.args, subject);
  }
}
