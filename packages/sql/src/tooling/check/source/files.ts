import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import type * as Babel from '@babel/parser';
import type { Node, Program } from '@babel/types';
import { decodeText, messageOf, type CheckContext } from '@tenon/core/kit';

/** A node of a syntax tree, with its file and the node around it. */
export interface Site<N extends Node = Node> {
  readonly node: N;
  readonly parent: Site | undefined;
  readonly file: string;
  readonly source: string;
}

const SOURCE = /(?<!\.(?:d|test|spec))\.[cm]?[jt]sx?$/;
const ANYWHERE = /^(?:\..*|node_modules|__tests__)$/;
const AT_THE_TOP = /^(?:dist|build|out|coverage|tests?)$/;

export const within = <N extends Node>(parent: Site, node: N): Site<N> => ({
  ...parent,
  node,
  parent,
});

/** Every node below `top`, in the order of the text. It stays out of those that `enters` refuses. */
export function* walk(top: Site, enters = (_: Node): boolean => true): Generator<Site> {
  for (const stack = [top]; stack.length;) {
    const site = stack.pop()!;
    yield site;
    if (site !== top && !enters(site.node)) continue;
    const children = Object.values(site.node).flat() as (Node | null)[];
    for (const child of children.reverse()) if (child?.type) stack.push(within(site, child));
  }
}

/** The app's own source files, each parsed once and only when it is asked for. */
export class SourceFiles {
  readonly #parsed = new Map<string, Site<Program> | undefined>();

  constructor(private readonly context: CheckContext) {}

  /** The files that could hold a template. Builds, tests and other packages are left out. */
  *under(folder: string, top = true): Generator<Site<Program>> {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (ANYWHERE.test(entry.name) || (top && AT_THE_TOP.test(entry.name))) continue;
      if (entry.isDirectory()) {
        if (!existsSync(join(path, 'package.json'))) yield* this.under(path, false);
      } else if (SOURCE.test(entry.name)) {
        const program = this.#parse(path, /sql/);
        if (program) yield program;
      }
    }
  }

  /** The file that a relative import names. As in TypeScript, `./a.js` may mean `./a.ts`. */
  imported(specifier: string, from: string): Site<Program> | undefined {
    if (!specifier.startsWith('.')) return undefined;
    const path = resolve(dirname(from), specifier);
    const endings = ['', '.ts', '.tsx', '.js', '/index.ts', '/index.js'];
    const found = [
      path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2'),
      ...endings.map((end) => path + end),
    ].find((one) => SOURCE.test(one) && statSync(one, { throwIfNoEntry: false })?.isFile());
    return found ? this.#parse(found) : undefined;
  }

  #parse(file: string, needs?: RegExp): Site<Program> | undefined {
    if (this.#parsed.has(file)) return this.#parsed.get(file);
    this.#parsed.set(file, undefined);
    try {
      const source = decodeText(readFileSync(file), file);
      if (needs && !needs.test(source)) return void this.#parsed.delete(file);
      // Required by name at run time, so that a bundle of the app leaves the parser out.
      const { parse } = createRequire(import.meta.url)('@babel/parser') as typeof Babel;
      const { program } = parse(source, {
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
      this.#parsed.set(file, { node: program, parent: undefined, file, source });
    } catch (error) {
      const { line } = (error as { loc?: { line: number } }).loc ?? {};
      const message = `The file cannot be parsed: ${messageOf(error)}`;
      this.context.unchecked({ code: 'SQL_UNCHECKED', message, file, line });
    }
    return this.#parsed.get(file);
  }
}
