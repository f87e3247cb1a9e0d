import type { Node, Program } from '@babel/types';
import { within, type Site, type SourceFiles } from './files.js';

/**
 * What an expression stands for: a name that @tenon/sql exports, such as `sql.join`, or the node
 * that gives its value. For a parameter or a `let`, that node is its declaration.
 */
export type Meaning = string | Site;

const PACKAGE = '@tenon/sql';
const DEEPEST = 50;

function nameOf(node: Node): string | undefined {
  if (node.type === 'PrivateName') return `#${node.id.name}`;
  if (node.type === 'StringLiteral') return node.value;
  return node.type === 'Identifier' ? node.name : undefined;
}

/** The identifiers that a pattern declares. */
function declaredBy(node: Node | null | undefined): Node[] {
  switch (node?.type) {
    case 'Identifier':
      return [node];
    case 'ObjectPattern':
      return node.properties.flatMap(declaredBy);
    case 'ArrayPattern':
      return node.elements.flatMap(declaredBy);
    case 'ObjectProperty':
      return declaredBy(node.value);
    case 'AssignmentPattern':
      return declaredBy(node.left);
    case 'RestElement':
      return declaredBy(node.argument);
    case 'TSParameterProperty':
      return declaredBy(node.parameter);
    default:
      return [];
  }
}

/** Follows names through scopes, constants, members and the app's own imports. */
export class Meanings {
  readonly #scopes = new WeakMap<Node, Map<string | undefined, Site>>();

  constructor(private readonly files: SourceFiles) {}

  of(site: Site, depth = 0): Meaning {
    const { node } = site;
    const next = (inner: Node): Meaning => this.of(within(site, inner), depth + 1);
    if (depth > DEEPEST) return site;
    switch (node.type) {
      case 'TSAsExpression':
      case 'TSSatisfiesExpression':
      case 'TSNonNullExpression':
        return next(node.expression);
      case 'AwaitExpression':
        return next(node.argument) === '' ? '' : site;
      case 'ImportExpression':
        return nameOf(node.source) === PACKAGE ? '' : site;
      case 'Identifier':
        return this.#declared(site, node.name, depth) ?? site;
      case 'CallExpression':
        return (nameOf(node.callee) === 'require' || node.callee.type === 'Import') &&
          node.arguments[0] &&
          nameOf(node.arguments[0]) === PACKAGE
          ? ''
          : site;
      case 'MemberExpression': {
        const name = node.computed ? undefined : nameOf(node.property);
        return (name && this.#member(next(node.object), name, depth)) ?? site;
      }
      default:
        return site;
    }
  }

  #member(owner: Meaning, name: string, depth: number): Meaning | undefined {
    if (typeof owner === 'string') return owner ? `${owner}.${name}` : name;
    if (owner.node.type === 'Program') return this.#exported(owner as Site<Program>, name, depth);
    let holder: Site | undefined = owner;
    if (owner.node.type === 'ThisExpression')
      while (holder && !/^(?:ClassBody|ObjectExpression)$/.test(holder.node.type))
        holder = holder.parent;
    const node = holder?.node;
    const members =
      node?.type === 'ClassBody'
        ? node.body
        : node?.type === 'ObjectExpression'
          ? node.properties
          : [];
    const member = members.find(
      (one) => 'key' in one && one.type !== 'TSDeclareMethod' && nameOf(one.key) === name,
    );
    if (!member) return undefined;
    const site = within(holder!, member);
    const assigned = new RegExp(
      `\\.${name.replace(/[^\w#]/g, '\\$&')}\\s*(?:\\?\\?|\\|\\|)?=(?![=>])`,
    );
    return 'value' in member && member.value && !assigned.test(site.source)
      ? this.of(within(site, member.value), depth + 1)
      : site;
  }

  #declared(from: Site, name: string, depth: number): Meaning | undefined {
    let found: Site | undefined;
    for (let scope: Site | undefined = from; scope && !found; scope = scope.parent)
      found = this.#scope(scope).get(name);
    const [node, around] = [found?.node, found?.parent?.node];
    if (!found || !node) return undefined;
    if (around?.type === 'ImportDeclaration') {
      const module = this.#module(around.source.value, found);
      if (node.type === 'ImportNamespaceSpecifier' || module === undefined) return module;
      const imported = node.type === 'ImportSpecifier' ? nameOf(node.imported)! : 'default';
      return this.#member(module, imported, depth + 1);
    }
    if (node.type !== 'VariableDeclarator' || !node.init) return found;
    if (around?.type !== 'VariableDeclaration' || around.kind !== 'const') return found;
    const value = this.of(within(found, node.init), depth + 1);
    if (node.id.type === 'Identifier') return value;
    const property =
      node.id.type === 'ObjectPattern' &&
      node.id.properties.find((one) => one.type === 'ObjectProperty' && nameOf(one.value) === name);
    const key = property && 'key' in property && nameOf(property.key);
    return key ? this.#member(value, key, depth + 1) : undefined;
  }

  #module(specifier: string, from: Site): Meaning | undefined {
    return specifier === PACKAGE ? '' : this.files.imported(specifier, from.file);
  }

  #exported(program: Site<Program>, name: string, depth: number): Meaning | undefined {
    if (depth > DEEPEST) return undefined;
    const through = (specifier: string, inner: string): Meaning | undefined => {
      const module = this.#module(specifier, program);
      return module === undefined ? undefined : this.#member(module, inner, depth + 10);
    };
    for (const node of program.node.body) {
      if (node.type === 'ExportDefaultDeclaration' && name === 'default')
        return this.of(within(program, node.declaration), depth + 1);
      if (node.type !== 'ExportNamedDeclaration') continue;
      const one = node.specifiers.find(({ exported }) => nameOf(exported) === name);
      if (one?.type !== 'ExportSpecifier') continue;
      const { name: local } = one.local;
      return node.source
        ? through(node.source.value, local)
        : this.#declared(program, local, depth + 1);
    }
    let found = this.#declared(program, name, depth + 1);
    for (const node of program.node.body)
      if (node.type === 'ExportAllDeclaration') found ??= through(node.source.value, name);
    return found;
  }

  /** What one node declares for the code inside it. */
  #scope(site: Site): Map<string | undefined, Site> {
    const { node } = site;
    let names = this.#scopes.get(node);
    if (names) return names;
    this.#scopes.set(node, (names = new Map()));
    const parameters =
      'params' in node ? node.params : node.type === 'CatchClause' ? [node.param] : [];
    for (const id of parameters.flatMap(declaredBy)) names.set(nameOf(id), within(site, id));
    const { body, consequent, init, left } = node as unknown as Record<
      string,
      Node | Node[] | undefined
    >;
    for (const statement of [Array.isArray(body) ? body : [], consequent, init, left].flat()) {
      const one = statement?.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
      if (one?.type === 'FunctionDeclaration') names.set(one.id?.name, within(site, one));
      if (one?.type === 'ImportDeclaration')
        for (const each of one.specifiers)
          names.set(each.local.name, within(within(site, one), each));
      if (one?.type !== 'VariableDeclaration') continue;
      for (const each of one.declarations)
        for (const id of declaredBy(each.id))
          names.set(nameOf(id), within(within(site, one), each));
    }
    return names;
  }
}
