import { messageOf } from '@tenon/core/kit';
import type Handlebars from 'handlebars';
import type { Lists } from './lists.js';
import handlebars from './load-handlebars.cjs';

/** A file of a template, read. */
export interface Source {
  readonly file: string;
  readonly text: string;
}

/** The parts of one message share their `lists`. */
export type Fill = (data: object, lists: Lists) => string;

type Call = Pick<hbs.AST.SubExpression, 'path' | 'params' | 'hash'>;
type Use = 'print' | 'each' | 'with' | 'test';

// The space keeps them apart from the names in a template.
const CHECK = 'checked field';
const EXTEND = 'extended context';
const LISTS = 'read lists';
// A getter of a class is a field like any other. Its methods stay out of reach.
const ACCESS = { allowProtoPropertiesByDefault: true, allowProtoMethodsByDefault: false };

const isRecord = (value: unknown): value is Record<PropertyKey, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function unprintable(value: unknown): string | undefined {
  if (value === undefined) return 'not defined in the data';
  if (Array.isArray(value)) return value.map(unprintable).find(Boolean);
  if (Number.isNaN(value instanceof Date ? value.getTime() : value)) return `is ${value}`;
  if (Object(value) !== value || 'toHTML' in (value as object)) return undefined;
  const { toString } = value as object;
  const hasText = toString && toString !== Object.prototype.toString && typeof value === 'object';
  return hasText ? undefined : 'is an object with no text of its own';
}

function faultIn(value: unknown, use: Use): string | undefined {
  if (typeof Object(value).then === 'function') return 'is a promise that was not awaited';
  if (use === 'test') return undefined;
  if (use === 'print' || value === undefined) return unprintable(value);
  if (use !== 'each' || !value) return undefined;
  const isAsync = Symbol.asyncIterator in Object(value) && !(Symbol.iterator in Object(value));
  return typeof value !== 'object' || isAsync ? 'is not a list' : undefined;
}

/** Handlebars' strict mode passes over helpers' arguments, block parameters and `undefined`. */
function addChecks(program: hbs.AST.Program): void {
  class Checks extends handlebars().Visitor {
    override MustacheStatement(node: hbs.AST.MustacheStatement): void {
      const { path, params, hash } = node as Call;
      if (path.type !== 'PathExpression' || (params.length && path.original === 'log')) return;
      const call = { type: 'SubExpression', path, params, hash, loc: node.loc };
      Object.assign(node, checked(params.length || hash ? call : path, 'print'));
    }

    override BlockStatement(node: hbs.AST.BlockStatement): void {
      super.BlockStatement(node);
      const [name, [subject]] = [node.path.original, node.params];
      if (!subject || !['each', 'with', 'if', 'unless'].includes(name)) return;
      const use = name === 'each' || (name === 'with' && !node.inverse) ? name : 'test';
      if (use === 'test' && subject.type.endsWith('Literal')) return;
      node.params[0] = { type: 'SubExpression', loc: node.loc, ...checked(subject, use) };
    }

    override PartialStatement(node: hbs.AST.PartialStatement): void {
      passArguments(node);
    }

    override PartialBlockStatement(node: hbs.AST.PartialBlockStatement): void {
      super.PartialBlockStatement(node);
      passArguments(node);
    }
  }
  new Checks().accept(program);
}

const pathOf = (parts: string[], loc: hbs.AST.SourceLocation): hbs.AST.PathExpression => ({
  type: 'PathExpression',
  data: false,
  depth: 0,
  parts,
  original: parts[0] ?? 'this',
  loc,
});

/** Handlebars adds a partial's arguments to a copy of its context, which has no getters. */
function passArguments(node: hbs.AST.PartialStatement | hbs.AST.PartialBlockStatement): void {
  const { params, hash, loc } = node;
  if (!hash) return;
  const [context = pathOf([], loc), ...rest] = params;
  const call = { type: 'SubExpression', path: pathOf([EXTEND], loc), params: [context], hash, loc };
  Object.assign(node, { params: [call, ...rest], hash: undefined });
}

function extend(context: unknown, { hash }: { hash: object }): object {
  const own = { ...Object(context), ...hash };
  if (!isRecord(context)) return own;
  // A getter must run on the object itself, which alone has its private fields.
  // The copy converts and iterates as a plain object does.
  const getters = new Proxy<typeof context>(
    {},
    {
      get: (plain, name) => (typeof name === 'symbol' || name in plain ? plain : context)[name],
      has: (_, name) => typeof name === 'string' && name in context,
    },
  );
  return Object.setPrototypeOf(own, getters);
}

/** A call of the helper that checks `value`. It is given a path's steps, to name the one that fails. */
function checked(value: hbs.AST.Expression, use: Use): Call {
  const { loc } = value;
  const { parts = [], depth = 0, original } = value as hbs.AST.PathExpression;
  const label = original ?? (value as hbs.AST.SubExpression).path.original;
  const texts = [use, label, `${loc.start.line}:${loc.start.column}`, ...parts];
  return {
    path: pathOf([CHECK], loc),
    params: [
      parts.length ? ({ ...value, parts: parts.slice(0, 1) } as hbs.AST.PathExpression) : value,
      { ...pathOf([], loc), depth } as hbs.AST.PathExpression,
      ...texts.map((text) => ({ type: 'StringLiteral', value: text, original: text, loc })),
    ],
    hash: undefined!,
  };
}

function check(this: unknown, value: unknown, holder: unknown, ...rest: unknown[]): unknown {
  const options = rest.pop() as {
    data: { [LISTS]: Lists };
    lookupProperty(holder: unknown, name: string): unknown;
  };
  const [use, label, place, first = '', ...steps] = rest as [Use, ...string[]];
  let name = first;
  for (name of steps) {
    holder = value;
    value = value == null ? undefined : options.lookupProperty(value, name);
  }
  // A method is out of reach, so a condition would take it as false.
  const isMethod =
    use === 'test' && value === undefined && isRecord(holder) && typeof holder[name] === 'function';
  if (typeof value === 'function') value = value.call(this);
  const fault = isMethod
    ? 'is a method, and a template reads only fields and getters'
    : faultIn(value, use);
  const refuse = (reason: string): never => {
    throw new Error(`"${label}" ${reason} - ${place}`);
  };
  if (fault) refuse(fault);
  if (use === 'each' && isRecord(value) && value[Symbol.iterator])
    return (
      options.data[LISTS].itemsOf(Object(value)) ??
      refuse('is an iterator that an earlier message used up. Pass an array instead')
    );
  // Unescaped numbers that stand side by side would be added up.
  return use === 'print' && !Object(value).toHTML ? String(value ?? '') : value;
}

/** A function that prints each field that the source names, or throws. */
export function compile(
  source: Source,
  partials: ReadonlyMap<string, Source>,
  escape: boolean,
): Fill {
  const engine = handlebars().create();
  const lazily = ({ file, text }: Source): Handlebars.TemplateDelegate => {
    let fill: Handlebars.TemplateDelegate | undefined;
    return (data, options) => {
      try {
        if (!fill) {
          const program = engine.parseWithoutProcessing(text);
          addChecks(program);
          fill = engine.compile(program, { strict: true, noEscape: !escape });
        }
        return fill(data, options);
      } catch (cause) {
        throw new Error(`${file}: ${messageOf(cause)}`, { cause });
      }
    };
  };
  engine.registerHelper({ [CHECK]: check, [EXTEND]: extend });
  for (const [name, partial] of partials) engine.registerPartial(name, lazily(partial));
  const fill = lazily(source);
  return (data, lists) => fill(data, { ...ACCESS, data: { [LISTS]: lists } });
}
