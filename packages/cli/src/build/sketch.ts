// Works out as much of a path as the source tells, without running it.
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { Node } from '@babel/types';

/** Stands for a part that is known only when the app runs. No real path holds it. */
export const UNKNOWN = '\0';

export interface Scope {
  readonly root: string;
  readonly file: string;
  /** The value of each name that the file declares once and never assigns to. */
  readonly constants: ReadonlyMap<string, Node>;
  /** The exported name of each import. */
  readonly imports: ReadonlyMap<string, string>;
}

/** The last name of `join`, `path.join` or `import.meta.url`, as its module exports it. */
export function nameOf(node: Node, { imports }: Scope): string | undefined {
  if (node.type === 'Identifier') return imports.get(node.name) ?? node.name;
  return node.type === 'MemberExpression' && node.property.type === 'Identifier' && !node.computed
    ? node.property.name
    : undefined;
}

const PATH_FUNCTIONS = ['join', 'resolve', 'dirname', 'normalize'];

/** The text of an expression, with `UNKNOWN` for each computed part. A file's URL is its path. */
export function sketch(node: Node | undefined, scope: Scope, open: readonly Node[] = []): string {
  if (!node || open.includes(node)) return UNKNOWN;
  const of = (part: Node | undefined): string => sketch(part, scope, [...open, node]);
  const location = (name: string | undefined): string =>
    name === 'dirname'
      ? dirname(scope.file)
      : /^(url|filename)$/.test(name!)
        ? scope.file
        : UNKNOWN;

  switch (node.type) {
    case 'StringLiteral':
      return node.value;
    case 'TemplateLiteral':
      return node.quasis
        .map(({ value, tail }, i) => value.cooked + (tail ? '' : of(node.expressions[i])))
        .join('');
    case 'BinaryExpression':
      return node.operator === '+' ? of(node.left) + of(node.right) : UNKNOWN;
    case 'TSAsExpression':
    case 'TSNonNullExpression':
    case 'TSSatisfiesExpression':
      return of(node.expression);
    case 'Identifier':
      if (/^__(dir|file)name$/.test(node.name) && !scope.constants.has(node.name))
        return location(node.name.slice(2));
      return of(scope.constants.get(node.name));
    case 'MemberExpression': {
      const name = nameOf(node, scope);
      if (node.object.type === 'MetaProperty') return location(name);
      return name === 'href' || name === 'pathname' ? of(node.object) : UNKNOWN;
    }
    case 'NewExpression': {
      if (nameOf(node.callee, scope) !== 'URL') return UNKNOWN;
      const [path = UNKNOWN, base] = node.arguments.map(of);
      if (!base || isAbsolute(path) || /^\w+:/.test(path)) return path;
      return isAbsolute(base) ? join(base.replace(/[^\\/]*$/, ''), path) : UNKNOWN;
    }
    case 'CallExpression': {
      const { callee } = node;
      const name = nameOf(callee, scope)!;
      const owner = callee.type === 'MemberExpression' ? callee.object : undefined;
      if (name === 'cwd') return scope.root;
      if (name === 'toString') return of(owner);
      if (['fileURLToPath', 'pathToFileURL', 'String'].includes(name)) return of(node.arguments[0]);
      if (!PATH_FUNCTIONS.includes(name)) return UNKNOWN;
      if (name === 'join' && owner?.type === 'ArrayExpression' && node.arguments.length)
        return owner.elements.map((one) => of(one ?? undefined)).join(of(node.arguments[0]));
      const parts = node.arguments.map(of);
      const [first = UNKNOWN] = parts;
      if (owner?.type === 'MetaProperty' || (owner && nameOf(owner, scope) === 'require'))
        return first.startsWith('.') ? join(dirname(scope.file), first) : UNKNOWN;
      // Lists and promises have methods of these names too.
      if (owner && !/path|posix/i.test(nameOf(owner, scope) ?? 'path')) return UNKNOWN;
      if (name === 'dirname') return first.endsWith(UNKNOWN) ? first : dirname(first);
      // A promise's `resolve` is a parameter, and not an import.
      const isPaths = owner || (callee.type === 'Identifier' && scope.imports.has(callee.name));
      return name === 'resolve' && (parts.some(isAbsolute) || (isPaths && first[0] !== UNKNOWN))
        ? resolve(scope.root, ...parts)
        : join(...parts);
    }
    default:
      return UNKNOWN;
  }
}
