import { messageOf } from '@tenon/core/kit';
import type Handlebars from 'handlebars';
import handlebars from './load-handlebars.cjs';

/** A file of a template, read. */
export interface Source {
  readonly file: string;
  readonly text: string;
}

type Call = Pick<hbs.AST.SubExpression, 'path' | 'params' | 'hash'>;
type Use = 'print' | 'each' | 'with';

// The space keeps it apart from the names in a template.
const CHECK = 'checked field';
// A getter of a class is a field like any other. Its methods stay out of reach.
const ACCESS = { allowProtoPropertiesByDefault: true, allowProtoMethodsByDefault: false };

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
  if (value instanceof Promise) return 'is a promise that was not awaited';
  if (use === 'print' || value === undefined) return unprintable(value);
  return use === 'each' && value && typeof value !== 'object' ? 'is not a list' : undefined;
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
      const [use, [subject]] = [node.path.original, node.params];
      if (subject && (use === 'each' || (use === 'with' && !node.inverse)))
        node.params[0] = { type: 'SubExpression', loc: node.loc, ...checked(subject, use) };
    }
  }
  new Checks().accept(program);
}

/** A call of the helper that checks `value`. It is given a path's steps, to name the one that fails. */
function checked(value: hbs.AST.Expression, use: Use): Call {
  const { loc } = value;
  const { parts = [], original } = value as hbs.AST.PathExpression;
  const label = original ?? (value as hbs.AST.SubExpression).path.original;
  const texts = [use, label, `${loc.start.line}:${loc.start.column}`, ...parts.slice(1)];
  return {
    path: { type: 'PathExpression', data: false, depth: 0, parts: [CHECK], original: CHECK, loc },
    params: [
      parts.length ? ({ ...value, parts: parts.slice(0, 1) } as hbs.AST.PathExpression) : value,
      ...texts.map((text) => ({ type: 'StringLiteral', value: text, original: text, loc })),
    ],
    hash: undefined!,
  };
}

function check(this: unknown, value: unknown, ...rest: unknown[]): unknown {
  const options = rest.pop() as { lookupProperty(holder: unknown, name: string): unknown };
  const [use, label, place, ...steps] = rest as [Use, ...string[]];
  for (const step of steps) value = value == null ? undefined : options.lookupProperty(value, step);
  if (typeof value === 'function') value = value.call(this);
  const fault = faultIn(value, use);
  if (fault) throw new Error(`"${label}" ${fault} - ${place}`);
  // Unescaped numbers that stand side by side would be added up.
  return use === 'print' && !Object(value).toHTML ? String(value ?? '') : value;
}

/** A function that prints each field that the source names, or throws. */
export function compile(
  source: Source,
  partials: ReadonlyMap<string, Source>,
  escape: boolean,
): (data: object) => string {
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
  engine.registerHelper(CHECK, check);
  for (const [name, partial] of partials) engine.registerPartial(name, lazily(partial));
  const fill = lazily(source);
  return (data) => fill(data, ACCESS);
}
