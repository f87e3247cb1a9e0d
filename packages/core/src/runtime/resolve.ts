import { build } from './build.js';
import type { Cell, Compiled } from './cell.js';
import { compile } from './compile.js';
import { refusal } from './failures.js';
import { Untied, type Store } from './store.js';

// A transient may ask for another of its kind, as a tree does. If it does so this often, and the
// stack then runs out, it was asking without end.
const DEEP = 50;
const ranOut = (error: unknown): boolean =>
  /call stack size|stack overflow/i.test((error as Error).message);

/** Gets a cell's value in a scope that is open, or in none. */
export function resolve(cell: Cell, scope: Store | undefined, given?: unknown[]): unknown {
  const plan = scope === undefined ? cell.plan : cell.scopePlan;
  return plan === undefined ? resolvePlainly(cell, scope, given) : plan(scope, given);
}

function resolvePlainly(cell: Cell, scope: Store | undefined, given?: unknown[]): unknown {
  const value = build(cell, scope, given);
  if (cell.node.lifetime === 'singleton' || cell.runtime.phase !== 'live') return value;
  // Code is generated on the second use. The other kind of plan gets its turn two uses later.
  if (++cell.uses === 2) {
    const plan = (cell[scope ? 'scopePlan' : 'plan'] = compile(cell, !!scope));
    if (plan) cell.uses = 0;
  }
  return value;
}

/** Gets a cell's value in the scope that a provider is tied to, or else in the current one. */
export function resolveHere(cell: Cell, home?: Store, given?: unknown[]): unknown {
  const { family } = cell.runtime;
  const isTied = home !== undefined && !(home instanceof Untied);
  let scope: Store | undefined = home;
  if (!isTied)
    scope =
      (family.anyScopeRan ? family.scope.get() : undefined) ?? (home as Untied | undefined)?.scope;
  if (scope?.closed) {
    if (cell.node.needsScope) throw refusal('SCOPE_CLOSED', cell.node);
    scope = undefined;
  }
  if (scope && !isTied && !cell.node.needsScope) scope = new Untied(scope);
  cell.depth++;
  try {
    return resolve(cell, scope, given);
  } catch (error) {
    throw cell.depth === DEEP && ranOut(error) ? refusal('CYCLE', cell.node) : error;
  } finally {
    cell.depth--;
  }
}

/** Makes what a `provider` or a `factory` injects. `home` is the scope that its holder was built in. */
export function providerOf(cell: Cell, isAssisted: boolean): Compiled {
  if (isAssisted)
    return (home) =>
      (...given: unknown[]) =>
        resolveHere(cell, home, given);
  return (home) => () => (cell.ready ? cell.value : resolveHere(cell, home));
}
