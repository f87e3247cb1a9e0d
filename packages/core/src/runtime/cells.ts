import { Lifecycle } from '../contracts.js';
import type { Node } from '../wiring/node.js';
import { Cell } from './cell.js';
import { guardDisposal } from './disposal.js';
import { Hooks } from './hooks.js';
import { intercepting, type Method } from './intercept.js';
import { providerOf } from './resolve.js';
import { Runtime } from './runtime.js';

const decorating =
  (wrap: Method) =>
  (args: unknown[]): unknown => {
    guardDisposal(args[0]);
    return wrap(...args);
  };

/** The cells of one injector. */
export class Cells {
  readonly own = new Map<Node, Cell>();
  readonly runtime: Runtime;
  /** This one and those of its parents, by `Env.level`. */
  readonly #levels: Cells[];

  constructor(seeds: readonly unknown[], parent?: Cells) {
    const runtime = (this.runtime = new Runtime(parent?.runtime));
    this.#levels = [...(parent ? parent.#levels : []), this];
    for (const key of seeds) if (!runtime.seeds.has(key)) runtime.seeds.set(key, runtime.seat());
  }

  of(node: Node): Cell {
    return this.#levels[node.env.level]!.own.get(node)!;
  }

  /** Gives each checked node a cell, in the injector that the node belongs to. */
  add(nodes: readonly Node[]): void {
    nodes
      .map((node) => {
        const { own, runtime } = this.#levels[node.env.level]!;
        const cell = new Cell(node, runtime);
        own.set(node, cell);
        return cell;
      })
      .forEach((cell) => this.#prepare(cell));
  }

  #prepare(cell: Cell): void {
    const { node, runtime } = cell;
    let given = 0;
    cell.deps = node.deps.map((dep) => {
      if (dep.state === 'checked') return this.of(dep);
      // Its `Lifecycle` and a factory's arguments are not bindings, and belong to it alone.
      const part = new Cell(dep, runtime);
      if (dep.key === Lifecycle) return part.holding((cell.hooks ??= new Hooks()));
      const index = given++;
      part.supply = (_scope, args) => args![index];
      return part;
    });
    if (node.kind === 'value') runtime.claim(cell.holding(node.make).value);
    else if (node.kind === 'collection') cell.finish = node.make as Cell['finish'];
    else if (node.inner) cell.finish = decorating(node.make as Method);
    else if (node.layers.length) cell.finish = intercepting(node);
    else if (node.lazy) {
      cell.lazy = this.of(node.lazy);
      const target = this.of(node.lazy.target);
      cell.supply = providerOf(target, node.lazy.isAssisted);
    }
    if (node.kind === 'seed') cell.seat = runtime.seeds.get(node.binding!.key);
    else if (node.lifetime === 'scoped') cell.seat = runtime.seat();
  }
}
