import { problem, type Problem } from '../errors.js';
import type { SchemaIssue, SchemaResult, StandardSchema } from '../schema.js';
import { nearest } from '../nearest.js';
import { maskWords, remember, scrub } from '../secrets/scrub.js';
import { convert, isRounded, isTree, mapLeaves } from './convert.js';
import { undotted } from './dotted.js';
import { readOption } from './driver-options.js';
import { derivedIn, noteMaking, secretsIn } from './secret.js';
import { Shape } from './shape.js';
import { fold, valueAt, type ConfigSource } from './source.js';

const WORDS: Record<string, string> = {
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  string: 'text',
  array: 'a list',
  object: 'an object',
};
const TOO_LONG =
  ' has more digits than a number can hold exactly. Have its schema take text, or coerce it to a BigInt.';
const typeOf = (value: unknown): string =>
  Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value;
const pathOf = ({ path = [] }: SchemaIssue): string[] =>
  path.map((step) => String(typeof step === 'object' ? step.key : step));

function dotHint(path: string[]): string | undefined {
  const key = path.find((name) => name.includes('.'));
  return (
    key && `"${key}" is one name here. If its dots mean a path, check each part, and nest them.`
  );
}

/**
 * Converts and validates the settings at `base`. After a problem it still gives its best guess,
 * so that the wiring is checked in the same run.
 */
export function readSettings(
  schema: StandardSchema,
  base: string[],
  config: unknown,
  source?: ConfigSource,
): { settings: unknown; given: unknown; problems: Problem[]; secrets: string[] } {
  const problems: Problem[] = [];
  let described: Shape | undefined;
  const shapeOf = (): Shape => (described ??= Shape.of(schema));
  const written = new Map<string, string[]>();
  const report = (path: string[], text: string, hint?: string): void => {
    const origin = source?.originOf(written.get(path.join('.')) ?? path);
    const sentence = (path.join('.') || 'The settings') + text;
    problems.push(problem('INVALID_SETTINGS', sentence, ['set at', origin], ['hint', hint]));
  };

  /** A number that a double has rounded goes on as its text, for the schema to take or refuse. */
  function exact(value: unknown, from: string[]): unknown {
    const text = typeof value === 'number' && source?.textOf?.(from);
    return text && isRounded(value, text) ? text : value;
  }

  /** For a place of which the schema says nothing. */
  function prepareAny(
    given: unknown,
    { forDriver }: Shape,
    path: string[],
    from: string[],
  ): unknown {
    const read = (value: unknown, at: string[]): unknown => {
      if (typeof value !== 'string' || !forDriver) return exact(value, at);
      const meant = readOption(value, at, at.length > from.length, source);
      if (meant !== undefined) return meant;
      const place = [...path, ...at.slice(from.length)];
      written.set(place.join('.'), at);
      report(place, ` is "${value}", which a driver reads as true.`, 'Write false.');
      return value;
    };
    return mapLeaves(given, read, from);
  }

  function prepare(given: unknown, shape: Shape, path: string[], from: string[]): unknown {
    written.set(path.join('.'), from);
    if (!shape.options.length || (shape.forDriver && !shape.types.length))
      return prepareAny(given, shape, path, from);
    const value = convert(exact(given, from), shape, source?.textOf?.(from));
    const step = (item: unknown, name: string, as = name): unknown =>
      prepare(item, shape.at(as), [...path, as], [...from, name]);
    if (Array.isArray(value)) return value.map((item, i) => step(item, String(i)));
    if (!isTree(value)) return value;

    const { names } = shape;
    const extra = shape.options.flatMap((o) =>
      o.type === 'object' ? [o.additionalProperties] : [],
    );
    const entries: [string, unknown][] = [];
    for (const [name, item] of Object.entries(value)) {
      const caseless = source?.isCaseless?.([...from, name]);
      const known = names.find((n) => n === name || (caseless && fold(n) === fold(name)));
      if (!known && extra.length && !extra.some(Boolean)) {
        const near = nearest(name, names);
        // A schema that would drop the key in silence still has its misspellings reported.
        if (!extra.includes(undefined) || (near && !(near in value))) {
          written.set([...path, name].join('.'), [...from, name]);
          const listed = `${dotHint([name]) ?? ''} The settings are ${names.join(', ')}.`.trim();
          const hint = near ? `Did you mean "${near}"?` : listed;
          report([...path, name], ' is not a known setting.', hint);
          continue;
        }
      }
      entries.push([known ?? name, step(item, name, known)]);
    }
    return Object.fromEntries(entries);
  }

  function explain(issue: SchemaIssue, input: unknown): string {
    const path = pathOf(issue);
    const value = valueAt(input, path);
    const { types, secret } = path.reduce((shape, name) => shape.at(name), shapeOf());
    const wanted = [...new Set(types)].map((type) => WORDS[type] ?? type).join(' or ');
    const type = typeOf(value);
    if (value === undefined)
      return wanted ? ` is not set. It must be ${wanted}.` : `: ${issue.message}`;
    const fits = types.includes(type) || (types.includes('integer') && Number.isInteger(value));
    const text = type === 'string' || type === 'number' ? String(value) : '';
    // A URL may hold a password, wherever it was put by mistake.
    const hidden =
      secret ||
      source?.isSecret?.(written.get([...base, ...path].join('.')) ?? []) ||
      /@|:\/\//.test(text);
    if (fits || !wanted)
      return `: ${hidden && text ? issue.message.replaceAll(text, '***') : issue.message}`;
    if (wanted.includes('number') && /^[-+]?\d{16,}(\.\d*)?$/.test(text)) return TOO_LONG;
    const shown = hidden || Object(value) === value ? WORDS[type] : JSON.stringify(value);
    return ` must be ${wanted}, not ${shown ?? type}.`;
  }

  const validate = (value: unknown): SchemaResult<unknown> => {
    const result = schema['~standard'].validate(value);
    if (!(result instanceof Promise)) return result;
    result.catch(() => {});
    return { issues: [{ message: 'the schema must be synchronous, and must not throw.' }] };
  };

  // A variable's name cannot spell a module's name exactly, so its last step may differ.
  const parent = base.slice(0, -1);
  const last = base.at(-1) ?? '';
  const alias = Object.keys(valueAt(config, parent) ?? {}).find(
    (name) => fold(name) === fold(last) && source?.isCaseless?.([...parent, name]),
  );
  const laidOut = undotted(config, base, shapeOf, source, (path) =>
    report(path, ' is set twice, with its dots in different places.', 'Keep one of them.'),
  );
  const from = alias && !laidOut ? [...parent, alias] : base;
  const given = laidOut ? laidOut.value : valueAt(config, from);
  const input = given === undefined ? {} : prepare(given, shapeOf(), base, from);
  const isSecret = (path: string[]): boolean =>
    source?.isSecret?.(written.get([...base, ...path].join('.')) ?? []) ?? false;
  const secrets = given === undefined ? [] : secretsIn(input, shapeOf(), isSecret);
  remember(secrets);
  const unset = given === undefined ? validate(undefined) : undefined;
  const result = unset && !unset.issues ? unset : validate(input);
  if (!result.issues) {
    // A schema that coerces takes the text of a long number, and rounds it after all.
    mapLeaves(input, (text, path) => {
      const isLong = typeof text === 'string' && isRounded(+text, text.trim());
      if (isLong && valueAt(result.value, path) === +text) report([...base, ...path], TOO_LONG);
      return text;
    });
    noteMaking(result.value, input, secrets, validate);
    if (secrets.length) {
      remember(secretsIn(result.value, shapeOf()));
      remember(derivedIn(result.value, input, shapeOf()));
    }
    return { settings: result.value, given, problems, secrets };
  }

  for (const issue of result.issues)
    report(
      [...base, ...pathOf(issue)],
      maskWords(scrub(explain(issue, input)), secrets),
      dotHint(pathOf(issue)),
    );
  const retried = validate(result.issues.map(pathOf).reduce(omit, input));
  return { settings: retried.issues ? input : retried.value, given, problems, secrets };
}

function omit(tree: unknown, [name, ...rest]: string[]): unknown {
  return name !== undefined && isTree(tree)
    ? { ...tree, [name]: omit(tree[name], rest) }
    : undefined;
}
