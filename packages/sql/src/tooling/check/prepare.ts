import type { Finding } from '@tenon/core/kit';
import type { Link } from '../../engines/driver.js';
import type { Fault, Tooling } from '../../engines/tooling.js';
import { OIDS } from '../../hinted.js';
import { mask, tokenize } from '../../text/lexer.js';
import type { Dialect } from '../../text/syntax.js';
import { isQuoted, type Draft } from './draft.js';
import { faultOf } from './faults.js';
import type { Names } from './names.js';

/** What a database made of one draft. With `prepared`, all that is written in it is right. */
export type Outcome =
  | { state: 'right'; columns: string[] }
  | { state: 'unchecked'; why: string; prepared?: boolean }
  | { state: 'wrong'; kind: Fault['kind']; finding: Finding };

export interface Judge {
  readonly dialect: Dialect;
  readonly link: Link;
  readonly tooling: Tooling;
  readonly names: Names;
  /** The tables that the app's own statements make, in lower case. */
  readonly made: ReadonlySet<string>;
}

const CODES: Partial<Record<Fault['kind'], string>> = {
  table: 'SQL_UNKNOWN_TABLE',
  column: 'SQL_UNKNOWN_COLUMN',
  function: 'SQL_UNKNOWN_FUNCTION',
  type: 'SQL_UNKNOWN_TYPE',
  syntax: 'SQL_SYNTAX',
  mismatch: 'SQL_TYPE_MISMATCH',
  untyped: 'SQL_TYPE_MISMATCH',
};
const ANALYSED = /^(?:select|insert|update|delete|replace|with|merge|values|table)$/i;
const CANDIDATES = [OIDS.text, OIDS.int4, OIDS.timestamptz, OIDS.numeric, OIDS.jsonb, 1009];
const NEAREST_VALUES = 24;

export const isName = (kind: Fault['kind']): boolean =>
  ['table', 'column', 'function', 'type'].includes(kind);
const isOfTypes = ({ kind }: Fault): boolean => kind === 'mismatch' || kind === 'untyped';
const unchecked = (why: string): Outcome => ({ state: 'unchecked', why });

/** Prepares a draft, and holds against it only what no value and no hole could put right. */
export async function prepare(draft: Draft, judge: Judge): Promise<Outcome> {
  const { text, holes, values } = draft;
  if (/\/\*\s*unchecked\b/i.test(text)) return unchecked('It is marked as unchecked.');
  const dynamic = holes.length && `${holes[0]!.source} is known only at run time.`;
  if (!text.trim()) return unchecked(dynamic || 'It comes out empty.');
  const verb = /^[\s(]*(\w+)/.exec(mask(text, judge.dialect))?.[1] ?? '';
  const shallow = unchecked(`A database checks little of "${verb}" until it runs.`);
  // SQLite carries out some pragmas as it prepares them.
  if (/^pragma$/i.test(verb)) return shallow;

  const plain =
    text.includes("'") && [...tokenize(text, judge.dialect)].every((one) => !one.doubtful);
  const quoted = plain && values.find(({ at }) => isQuoted(text.slice(0, at), judge.dialect));
  if (quoted && (quoted.guessed || dynamic))
    return unchecked('One of its values is inside quotes, where only a fragment can stand.');
  if (quoted) {
    const message = 'A value is inside quotes, where it cannot be bound.';
    const hint = 'Build the whole text in code, and bind that.';
    const finding = { code: 'SQL_INVALID', message, ...draft.placeAt(quoted.at), hint };
    return { state: 'wrong', kind: 'other', finding };
  }

  const { result, retyped } = await withTypes(draft, judge);
  if (Array.isArray(result)) {
    if (dynamic)
      return { state: 'unchecked', why: `${dynamic} The rest is right.`, prepared: true };
    return ANALYSED.test(verb) ? { state: 'right', columns: result } : shallow;
  }
  const { kind, name = '', at } = result;
  if (kind === 'unsupported' || (kind !== 'syntax' && !ANALYSED.test(verb)))
    return dynamic ? unchecked(dynamic) : shallow;
  // A string can name a table too, as in nextval('${name}_seq').
  if (dynamic && text[at ?? -1] === "'") return unchecked(dynamic);
  if (dynamic && !(isName(kind) && holes.every(({ harmless }) => harmless)))
    return unchecked(dynamic);
  if (kind === 'table' && judge.made.has(name.split('.').at(-1)!.toLowerCase()))
    return unchecked(`The app makes the table "${name}" as it runs.`);
  if (isOfTypes(result) && (retyped || (kind === 'untyped' && values.some((one) => one.typed))))
    return unchecked('It depends on the types of its values.');
  const guessed = values.filter((one) => one.guessed);
  const atGuess = name.startsWith('?') || guessed.some((one) => one.at === at);
  if (guessed.length && (kind === 'count' || (kind === 'syntax' && atGuess)))
    return unchecked('One of its values may be a fragment or a list.');

  const near = judge.names.nearestTo(result, text);
  const hint = near
    ? `Did you mean "${near}"?`
    : kind === 'untyped'
      ? 'Give the value a type, with a cast such as ::text.'
      : undefined;
  const message = `${result.message[0]!.toUpperCase()}${result.message.slice(1)}.`;
  const place = draft.placeAt(at ?? text.search(/\S/));
  const finding = { code: CODES[kind] ?? 'SQL_INVALID', message, ...place, hint };
  return { state: 'wrong', kind, finding };
}

/** A typed value brings its type at run time. Where that matters, this looks for one that fits. */
async function withTypes(
  { text, values }: Draft,
  judge: Judge,
): Promise<{ result: string[] | Fault; retyped: boolean }> {
  const attempt = (types: readonly number[]): Promise<string[] | Fault> =>
    judge.link.describe(text, types).then(
      ({ columns }) => columns,
      (error: unknown) => {
        const fault = faultOf(error, text, judge.dialect, judge.tooling);
        const known =
          fault.kind === 'function' &&
          judge.tooling.overloads &&
          judge.names.hasFunction(fault.name!);
        return known ? { ...fault, kind: 'mismatch' } : fault;
      },
    );
  let types = values.map(() => 0);
  let result = await attempt([]);
  while (!Array.isArray(result) && isOfTypes(result)) {
    const { at = 0, kind }: Fault = result;
    const open = [...values.keys()]
      .filter((i) => values[i]!.typed && !types[i])
      .sort((a, b) => Math.abs(values[a]!.at - at) - Math.abs(values[b]!.at - at));
    const options = open
      .slice(0, NEAREST_VALUES)
      .flatMap((i) => CANDIDATES.map((type) => types.with(i, type)));
    let best: [number[], string[] | Fault] | undefined;
    for (const option of options) {
      const next = await attempt(option);
      if (Array.isArray(next) || isName(next.kind)) return { result: next, retyped: true };
      const further =
        next.kind === 'untyped' ? next.at !== at : kind === 'mismatch' && (next.at ?? 0) > at;
      if (further) best ??= [option, next];
      if (further && next.kind === 'untyped') break;
    }
    if (!best) break;
    [types, result] = best;
  }
  return { result, retyped: types.some(Boolean) };
}
