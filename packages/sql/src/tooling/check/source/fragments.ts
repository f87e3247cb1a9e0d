import type { CallExpression, Node, TaggedTemplateExpression } from '@babel/types';
import type { SqlPart, SqlPlace } from '../../statements.js';
import { walk, within, type Site } from './files.js';
import type { Meanings } from './meaning.js';

// Fragments that each use another twice grow a statement exponentially.
const MOST_STEPS = 20_000;
const DEEPEST = 100;

const BEFORE_A_VALUE =
  /(?:[-=<>(,+*/%|[~&^@?]|\b(?:i?like|limit|offset|between|then|else|when|case|escape|zone|first|next|distinct\s+from))\s*$/i;
const AFTER_A_VALUE = /^\s*(?:[-=<>,+*/%|]|::|!=|(?:is|as|in|between|i?like)\b)/i;

export const placeOf = ({ file, node }: Site): SqlPlace => ({ file, line: node.loc!.start.line });
const sourceOf = ({ source, node }: Site): string =>
  source.slice(node.start!, node.end!).replace(/\s+/g, ' ');
const isFunction = (node: Node): boolean => 'params' in node && 'body' in node;

function hole(site: Site): SqlPart {
  const source = sourceOf(site);
  return {
    ...placeOf(site),
    kind: 'hole',
    source: `\${${source.length > 40 ? `${source.slice(0, 40)}...` : source}}`,
  };
}

/** What a test is about, so that `!a` agrees with `a`, and `a !== b` with `a === b`. */
function testOf(site: Site): { subject: string; negated: boolean } {
  const { node } = site;
  if (node.type === 'UnaryExpression' && node.operator === '!') {
    const { subject, negated } = testOf(within(site, node.argument));
    return { subject, negated: !negated };
  }
  if (node.type !== 'BinaryExpression' || !/^[=!]=/.test(node.operator))
    return { subject: sourceOf(site), negated: false };
  const sides = [node.left, node.right].map((one) => sourceOf(within(site, one)));
  return { subject: sides.sort().join(' == '), negated: node.operator.startsWith('!') };
}

/** Turns the expressions of one statement into its parts. */
export class Fragments {
  /** The templates that it has been through. */
  readonly followed = new Set<Node>();
  readonly #open = new Set<Node>();
  #steps = 0;

  constructor(private readonly meanings: Meanings) {}

  /** The parts of an expression, or `undefined` if nothing shows it to be SQL. */
  of(use: Site): SqlPart[] | undefined {
    const site = this.meanings.of(use);
    if (typeof site === 'string') return site === 'sql.empty' ? [] : undefined;
    if (this.#open.has(site.node) || this.#open.size > DEEPEST || this.#steps++ > MOST_STEPS)
      return [hole(use)];
    this.#open.add(site.node);
    const parts = this.#read(site, use);
    this.#open.delete(site.node);
    return parts;
  }

  #read(site: Site, use: Site): SqlPart[] | undefined {
    const { node } = site;
    // Only part of what this may be is known, so none of it counts as followed.
    const isSql = (inner: Node | null | undefined): boolean => {
      const known = new Set(this.followed);
      const parts = inner && this.of(within(site, inner));
      for (const one of this.followed) if (!known.has(one)) this.followed.delete(one);
      return !!parts;
    };
    switch (node.type) {
      case 'TaggedTemplateExpression':
        return this.meanings.of(within(site, node.tag)) === 'sql'
          ? this.#template(site, node)
          : undefined;
      case 'CallExpression':
        return this.#call(site, node, use);
      case 'ConditionalExpression': {
        const options = [node.consequent, node.alternate].map((one) => within(site, one));
        const { subject, negated } = testOf(within(site, node.test));
        return this.#choice(negated ? options.reverse() : options, subject);
      }
      case 'LogicalExpression':
        return isSql(node.left) || isSql(node.right) ? [hole(use)] : undefined;
      case 'ClassProperty':
      case 'ClassPrivateProperty':
      case 'ObjectProperty':
        return isSql(node.value) ? [hole(use)] : undefined;
      case 'VariableDeclarator':
        return isSql(node.init) || /^[^=]*:\s*Sql\b/.test(sourceOf(site)) ? [hole(use)] : undefined;
      case 'Identifier':
        return /:\s*Sql\b/.test(sourceOf(site)) ? [hole(use)] : undefined;
      default:
        return undefined;
    }
  }

  #template(site: Site, node: TaggedTemplateExpression): SqlPart[] {
    this.followed.add(node);
    const { quasis, expressions } = node.quasi;
    const texts = quasis.map(({ value }) => value.cooked ?? value.raw);
    return quasis.flatMap((quasi, i): SqlPart[] => {
      const text: SqlPart = { ...placeOf(within(site, quasi)), kind: 'text', text: texts[i]! };
      if (!expressions[i]) return [text];
      const slot = within(site, expressions[i]);
      const [before, after] = [texts.slice(0, i + 1).join('?'), texts[i + 1]!];
      const endsColumns =
        /,\s*$/.test(before) && /^\s*from\b/i.test(after) && /^\s*select\b/i.test(before);
      const fits =
        (BEFORE_A_VALUE.test(before) && !/\?\s*$/.test(before) && !endsColumns) ||
        /\bbetween\s+\S+\s+and\s+$/i.test(before) ||
        (/\b(?:select|where|and|or|not)\s+$/i.test(before) && AFTER_A_VALUE.test(after));
      return [text, ...(this.of(slot) ?? [this.#value(slot, fits)])];
    });
  }

  /** What is not known to be SQL is a value if it is declared as one, or stands where one can. */
  #value(use: Site, fits: boolean): SqlPart {
    const site = this.meanings.of(use);
    const value = { ...placeOf(use), kind: 'value' } as const;
    if (typeof site === 'string') return hole(use);
    const { node } = site;
    if (node.type === 'CallExpression' && this.meanings.of(within(site, node.callee)) === 'hinted')
      return { ...value, typed: true };
    const sure =
      /Literal$|^(?:Binary|Unary|Array|Object)Expression$/.test(node.type) ||
      (node.type === 'Identifier' &&
        /:\s*(?:string|number|bigint|boolean|Date)\b/.test(sourceOf(site)));
    return sure ? value : fits ? { ...value, guessed: true } : hole(use);
  }

  #choice(options: readonly Site[], subject: string): SqlPart[] | undefined {
    const all = options.map((option) => this.of(option));
    if (!all.some(Boolean)) return undefined;
    const branches = options.map((option, i) => ({
      ...placeOf(option),
      test: i === options.length - 1 || { subject: `${subject} ${i}` },
      parts: all[i] ?? [hole(option)],
    }));
    return branches.length === 1 ? all[0] : [{ ...placeOf(options[0]!), kind: 'choice', branches }];
  }

  /** What a function of the app's own returns, whatever its arguments are. */
  #returned(use: Site): SqlPart[] | undefined {
    const site = this.meanings.of(use);
    if (typeof site === 'string' || !isFunction(site.node)) return undefined;
    const body = within(site, (site.node as { body: Node }).body);
    if (body.node.type !== 'BlockStatement') return this.of(body);
    const options = [...walk(body, (node) => !isFunction(node))].flatMap((one) =>
      one.node.type === 'ReturnStatement' && one.node.argument
        ? within(one, one.node.argument)
        : [],
    );
    return this.#choice(options, `${site.file}:${site.node.start}`);
  }

  #call(site: Site, node: CallExpression, use: Site): SqlPart[] | undefined {
    const callee = this.meanings.of(within(site, node.callee));
    if (typeof callee !== 'string') {
      const parts = this.#returned(within(site, node.callee));
      // A constant may pick what is returned, so that this call never gives the rest.
      const picks = node.arguments.some(({ type }) => /^(?:Boolean|String)Literal$/.test(type));
      return picks && parts?.length === 1 && parts[0]!.kind === 'choice' ? [hole(use)] : parts;
    }
    const place = placeOf(site);
    const args = node.arguments.map((one) => within(site, one));
    const texts = args.map((one) => {
      const { node: given } = Object(this.meanings.of(one)) as Partial<Site>;
      if (given?.type === 'TemplateLiteral' && !given.expressions.length)
        return given.quasis[0]!.value.cooked;
      return given?.type === 'StringLiteral' ? given.value : undefined;
    });
    switch (callee) {
      case 'sql.list':
        return [{ ...place, kind: 'value', guessed: true }];
      case 'raw':
      case 'sql.raw':
      case 'sql.native':
        return [
          typeof texts[0] === 'string' ? { ...place, kind: 'text', text: texts[0] } : hole(use),
        ];
      case 'sql.id':
        return [
          texts.every(Boolean) ? { ...place, kind: 'name', names: texts as string[] } : hole(use),
        ];
      case 'sql.join':
        return (args[0] && this.#join(args[0], args[1])) ?? [hole(use)];
      default:
        return undefined;
    }
  }

  /** Follows a list that is written in place. One that is named may have grown since. */
  #join(list: Site, separator: Site | undefined): SqlPart[] | undefined {
    const { node } = list;
    const between = (): SqlPart[] =>
      separator
        ? (this.of(separator) ?? [hole(separator)])
        : [{ ...placeOf(list), kind: 'text', text: ', ' }];
    if (node.type === 'CallExpression' && node.callee.type === 'MemberExpression') {
      const maps = sourceOf(within(list, node.callee.property)) === 'map' && node.arguments[0];
      const item = maps ? this.#returned(within(list, maps)) : undefined;
      // Two items show the separator. One has to do where the items may differ.
      const alike = item?.every(({ kind }) => kind === 'text' || kind === 'value');
      return item && alike ? [...item, ...between(), ...item] : item;
    }
    if (
      node.type !== 'ArrayExpression' ||
      node.elements.some((one) => !one || one.type === 'SpreadElement')
    )
      return undefined;
    return node.elements.flatMap((element, i) => {
      const item = within(list, element!);
      return [...(i ? between() : []), ...(this.of(item) ?? [this.#value(item, !separator)])];
    });
  }
}
