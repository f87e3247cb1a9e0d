// Finds the places where a source names a file, or loads code that the compiler cannot follow.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { parse } from '@babel/parser';
import type { Node } from '@babel/types';
import { decodeText } from '@tenon/core/kit';
import { isWithin } from '../project/paths.js';
import { nameOf, sketch, UNKNOWN, type Scope } from './sketch.js';

export interface Reference {
  readonly kind: 'file' | 'written' | 'code';
  /** Absolute, or else it starts with `UNKNOWN`. */
  readonly path: string;
  readonly line: number;
}

const MAY_REFER = /import\s*[.(]|require|__(dir|file)name|\b(node:)?(fs|path)\b/;
const READS = /^(readFile|readdir|opendir|createReadStream|openAsBlob)(Sync)?$/;
const WRITES = /^(writeFile|appendFile|mkdir|mkdtemp|createWriteStream|rm|unlink)(Sync)?$/;
const COPIES = /^(copyFile|cp|rename)(Sync)?$/;
const OPENS = /^open(Sync)?$/;

const childrenOf = (node: Node): Node[] =>
  Object.values(node)
    .flat()
    .filter((one): one is Node => typeof one?.type === 'string');

function scopeOf(program: Node, root: string, file: string): Scope {
  const constants = new Map<string, Node>();
  const imports = new Map<string, string>();
  const seen = new Set<string>();
  const declare = (target: Node, value?: Node | null): void => {
    if (target.type === 'Identifier') {
      if (value && !seen.has(target.name)) constants.set(target.name, value);
      else constants.delete(target.name);
      seen.add(target.name);
    } else if (target.type === 'ObjectProperty') {
      // As in `const { dirname: here } = import.meta`.
      const member = { type: 'MemberExpression', object: value, property: target.key };
      declare(target.value, value?.type === 'MetaProperty' ? (member as Node) : undefined);
    } else if (/Pattern|Rest|TSParameter/.test(target.type)) {
      for (const part of target.type === 'AssignmentPattern' ? [target.left] : childrenOf(target))
        declare(part, target.type === 'ObjectPattern' ? value : undefined);
    }
  };
  const visit = (node: Node): void => {
    if (node.type === 'VariableDeclarator') declare(node.id, node.init);
    if (node.type === 'AssignmentExpression') declare(node.left);
    if (node.type === 'ImportSpecifier' && node.imported.type === 'Identifier')
      imports.set(node.local.name, node.imported.name);
    if ('params' in node) for (const param of node.params) declare(param);
    childrenOf(node).forEach(visit);
  };
  visit(program);
  return { root, file, constants, imports };
}

/** Throws if the source cannot be parsed. */
export function referencesIn(root: string, file: string): Reference[] {
  const text = decodeText(readFileSync(file), file);
  if (!MAY_REFER.test(text)) return [];
  const { program } = parse(text, {
    sourceType: 'unambiguous',
    errorRecovery: true,
    attachComment: false,
    plugins: [
      'decorators',
      'decoratorAutoAccessors',
      ...(/tsx?$/.test(file) ? (['typescript'] as const) : []),
      ...(/ts$/.test(file) ? [] : (['jsx'] as const)),
    ],
  });
  const scope = scopeOf(program, root, file);
  const found: Reference[] = [];
  const add = (kind: Reference['kind'], path: string, node: Node): void =>
    void found.push({ kind, path, line: node.loc!.start.line });
  const isCall = (node: Node | undefined, name: string): boolean =>
    node?.type === 'CallExpression' && nameOf(node.callee, scope) === name;
  // A whole path that is written out, such as /etc/hosts, is the machine's.
  const isLocated = (node: Node): boolean => {
    const path = sketch(node, scope);
    const moved = sketch(node, { ...scope, root: join(root, 'a'), file: join(root, 'a', file) });
    return isAbsolute(path) && path !== moved;
  };

  // As in `join(root, 'locales', name)`, where the app's folder has a `locales`.
  const underRoot = (node: Node): string | undefined => {
    const [start, top, ...rest] = sketch(node, scope).split(/[\\/]/);
    const exists =
      start === UNKNOWN && top && !top.includes(UNKNOWN) && existsSync(join(root, top));
    return exists ? join(root, top, ...rest) : undefined;
  };

  // What a function of `fs` is given, where a relative path starts from the app's folder.
  function access(kind: 'file' | 'written', node: Node): void {
    const path = sketch(node, scope);
    if (path[0] === UNKNOWN) add(kind, underRoot(node) ?? path, node);
    else if (!isAbsolute(path)) add(kind, join(root, path), node);
    else if (isLocated(node) && path !== file) add(kind, path, node);
  }

  function load(callee: Node, argument: Node): boolean {
    const made = callee.type === 'Identifier' ? scope.constants.get(callee.name) : callee;
    const compiled = !isCall(made, 'createRequire');
    if (
      compiled &&
      callee.type !== 'Import' &&
      !(callee.type === 'Identifier' && callee.name === 'require')
    )
      return false;
    // The compiler reads no constant. It takes each file that fits a relative name with gaps.
    const written = sketch(argument, { ...scope, constants: new Map() });
    const isInline = /Literal|Binary/.test(argument.type) && !isLocated(argument);
    if (compiled && isInline && (!written.includes(UNKNOWN) || /^\.\.?\//.test(written)))
      return true;
    const name = sketch(argument, scope);
    const path = name.startsWith('.') ? join(dirname(file), name) : name;
    if (isAbsolute(path) && path.endsWith('.json') && !compiled) add('file', path, argument);
    else if (!name.startsWith('node:')) add('code', path, argument);
    return true;
  }

  function visit(node: Node, isExported = false): void {
    if (node.type === 'CallExpression' && node.arguments[0]) {
      const [first, ...rest] = node.arguments;
      const name = nameOf(node.callee, scope) ?? '';
      if (load(node.callee, first)) return;
      if (WRITES.test(name) || (OPENS.test(name) && /^[wa]/.test(sketch(rest[0], scope)))) {
        access('written', first);
        return rest.forEach((one) => visit(one));
      }
      if (COPIES.test(name) && rest[0]) access('written', rest[0]);
      // Much else has methods of these names, so they count only with a path that is partly known.
      const mayRead =
        (OPENS.test(name) || COPIES.test(name)) && sketch(first, scope)[0] !== UNKNOWN;
      if ((READS.test(name) || mayRead) && first.type !== 'NumericLiteral') {
        access('file', first);
        return rest.forEach((one) => visit(one));
      }
      const rooted = underRoot(node);
      if (rooted) return add('file', rooted, first);
    }
    if (node.type === 'VariableDeclarator' && node.init && isLocated(node.init)) {
      // Only its uses count, unless those may be in other files.
      if (node.id.type === 'Identifier' && scope.constants.has(node.id.name) && !isExported) return;
    }
    if (node.type === 'ExportNamedDeclaration' && node.declaration?.type === 'VariableDeclaration')
      return node.declaration.declarations.forEach((one) => visit(one, true));
    if (isLocated(node)) {
      const path = sketch(node, scope);
      if (path !== file && !isWithin(path, root)) add('file', path, node);
      return;
    }
    const keys: unknown[] = [
      node.type === 'VariableDeclarator' && node.id,
      node.type === 'MemberExpression' && !node.computed && node.property,
      node.type === 'ObjectProperty' && !node.computed && node.key,
    ];
    for (const child of childrenOf(node)) if (!keys.includes(child)) visit(child);
  }
  visit(program);
  return found;
}
