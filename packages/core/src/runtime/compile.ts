import type { Node } from '../wiring/node.js';
import { build, put } from './build.js';
import type { Cell, Compiled } from './cell.js';
import { constructionFailure, refusal } from './failures.js';
import { BUILDING, UNDEFINED, type Store } from './store.js';

// Past this size a function is too big for the optimiser, and the plain way does as well.
const MOST_STEPS = 400;

interface Step {
  readonly cell: Cell;
  /** Its dependents, nearest first. */
  readonly chain: Cell[];
}

const nodesOf = (cells: Cell[]): Node[] => cells.map(({ node }) => node);

/**
 * Generates one function that builds `root` as hand-written code would. Classes and values reach
 * it as arguments, so its source holds no user text. Gives nothing if that cannot be done.
 */
export function compile(root: Cell, inScope: boolean): Compiled | undefined {
  const constants = new Map<unknown, string>();
  const constant = (value: unknown): string => {
    if (!constants.has(value)) constants.set(value, `c${constants.size}`);
    return constants.get(value)!;
  };
  const steps: Step[] = [];
  const emitted = new Set<Cell>();
  let code = '';

  function construct(cell: Cell, step: number, slot?: string): void {
    const { node, finish } = cell;
    const v = `v${step}`;
    emitted.add(cell);
    if (slot) code += `${slot}=${constant(BUILDING)};`;
    const args = cell.deps.map((dep) => emit(dep, [cell, ...steps[step]!.chain]));
    const made = finish
      ? `${constant(finish)}([${args.join()}])`
      : `${node.kind === 'class' ? 'new ' : ''}${constant(node.make)}(${args.join()})`;
    code += `step=${step};${v}=${made};`;
    if (inScope && node.isOwned) {
      const has = (symbol: symbol): string => `${v}[${constant(symbol)}]!==undefined`;
      const own = `scope.own(${v},${constant(node)},${node.inner && args[0]})`;
      code += `if(${v}!=null&&(${has(Symbol.asyncDispose)}||${has(Symbol.dispose)}))${own};`;
    }
    if (slot) code += `${slot}=${v}===undefined?${constant(UNDEFINED)}:${v};`;
  }

  function emit(cell: Cell, chain: Cell[]): string {
    const { node, seat, supply } = cell;
    if (cell.ready) return constant(cell.value);
    if (node.lifetime === 'singleton' || steps.length > MOST_STEPS) throw new RangeError();
    const step = steps.push({ cell, chain }) - 1;
    const v = `v${step}`;
    if (supply) code += `const ${v}=${constant(supply)}(scope,given);`;
    else if (!seat) {
      code += `let ${v};`;
      construct(cell, step);
    } else {
      const slot = `${seat.shelf ? `scope.valuesOn(${constant(seat.shelf)})` : 'values'}[${seat.slot}]`;
      // The plain builder takes what is rare: a cycle, an `undefined`, a second branch.
      const plainly = `{step=${~step};${v}=${constant(build)}(${constant(cell)},scope)}`;
      code += `let ${v}=${slot};if(${v}===undefined)`;
      const unset = (): Error => refusal('SEED_NOT_SET', node, nodesOf(chain));
      if (node.kind === 'seed') code += `{step=${step};throw ${constant(unset)}()}`;
      else if (emitted.has(cell)) code += plainly;
      else {
        code += '{';
        construct(cell, step, slot);
        code += '}';
      }
      code += `else if(typeof ${v}==="symbol")${plainly}`;
    }
    return v;
  }

  /** Frees the slots of all that was being built. A step below 0 had not taken its own. */
  function fail(cause: unknown, step: number, scope: Store | undefined): unknown {
    const { cell, chain } = steps[step < 0 ? ~step : step]!;
    for (const one of step < 0 ? chain : [cell, ...chain]) put(one, scope, undefined);
    return constructionFailure(cause, cell.node, nodesOf(chain));
  }

  try {
    const result = emit(root, []);
    const head = `${inScope ? 'const values=scope.values;' : ''}let step=0;`;
    const body = `${head}try{${code}return ${result}}catch(e){throw ${constant(fail)}(e,step,scope)}`;
    const source = `"use strict";return function(scope,given){${body}}`;
    return new Function(...constants.values(), source)(...constants.keys()) as Compiled;
  } catch {
    // The plan is too big, or this process forbids generated code.
    return undefined;
  }
}
