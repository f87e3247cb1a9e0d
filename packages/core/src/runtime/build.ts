import { detached } from '../ambient.js';
import type { Class } from '../keys.js';
import type { Node } from '../wiring/node.js';
import { needsStart, type Cell } from './cell.js';
import { constructionFailure, refusal } from './failures.js';
import type { Method } from './intercept.js';
import { BUILDING, UNDEFINED, type Store } from './store.js';

const ABSENT = Symbol();

interface Frame {
  readonly cell: Cell;
  readonly scope: Store | undefined;
  /** It is a singleton, or is built for one. */
  readonly lasting: boolean;
  readonly args: unknown[];
}
const chainOf = (stack: Frame[]): Node[] => stack.map(({ cell }) => cell.node).reverse();

/** Writes to the place that a scoped cell has in a scope. */
export function put({ seat }: Cell, scope: Store | undefined, value: unknown): void {
  if (seat) scope!.valuesOn(seat.shelf)[seat.slot] = value;
}

/**
 * The plain way to build a cell: it needs no generated code, and keeps its own stack so that
 * depth has no limit. With `starting`, the root may be a cell that only `start` may build.
 */
export function build(
  root: Cell,
  rootScope?: Store,
  given?: unknown[],
  starting?: boolean,
): unknown {
  const stack: Frame[] = [];
  let cell = root;
  let scope = rootScope;
  try {
    for (;;) {
      let value = cell.ready
        ? cell.value
        : existing(cell, scope, given, stack, starting && !stack.length);
      let top = stack[stack.length - 1];
      if (value === ABSENT) {
        const single = cell.node.lifetime === 'singleton';
        if (single) cell.state = 'building';
        else put(cell, scope, BUILDING);
        const lasting = single || !!top?.lasting;
        stack.push((top = { cell, scope: single ? undefined : scope, lasting, args: [] }));
      } else if (top) top.args.push(value);
      else return value;

      while (top.args.length === top.cell.deps.length) {
        value = construct(top, stack);
        stack.pop();
        top = stack[stack.length - 1];
        if (!top) return value;
        top.args.push(value);
      }
      cell = top.cell.deps[top.args.length]!;
      scope = top.scope;
    }
  } finally {
    for (const frame of stack) {
      if (frame.cell.state === 'building') frame.cell.state = 'idle';
      put(frame.cell, frame.scope, undefined);
    }
  }
}

function existing(
  cell: Cell,
  scope: Store | undefined,
  given: unknown[] | undefined,
  stack: Frame[],
  starting?: boolean,
): unknown {
  const { state, seat, node } = cell;
  let code: Parameters<typeof refusal>[0] | undefined;
  if (state === 'stopped') code = 'STOPPED';
  else if (state === 'building') code = 'CYCLE';
  else if (!starting && needsStart(cell)) code = 'NOT_STARTED';
  else if (cell.supply) return cell.supply(scope, given);
  else if (seat) {
    const value = scope?.valuesOn(seat.shelf)[seat.slot];
    if (value === BUILDING) code = 'CYCLE';
    else if (value !== undefined) return value === UNDEFINED ? undefined : value;
    else code = !scope ? 'NO_SCOPE' : node.kind === 'seed' ? 'SEED_NOT_SET' : undefined;
  }
  if (code) throw refusal(code, node, chainOf(stack));
  return ABSENT;
}

function call({ finish, node: { kind, make } }: Cell, args: unknown[]): unknown {
  if (finish) return finish(args);
  return kind === 'class' ? Reflect.construct(make as Class, args) : (make as Method)(...args);
}

function construct({ cell, scope, lasting, args }: Frame, stack: Frame[]): unknown {
  const { node } = cell;
  let value: unknown;
  try {
    // What outlives the request that first needs it must not see that request.
    value = lasting ? detached(() => call(cell, args)) : call(cell, args);
  } catch (cause) {
    throw constructionFailure(cause, node, chainOf(stack).slice(1));
  }
  if (node.lifetime === 'singleton') {
    cell.state = 'idle';
    if (!needsStart(cell)) cell.holding(value).adopt(value);
  } else if (scope) {
    if (node.isOwned) scope.own(value, node, node.inner && args[0]);
    put(cell, scope, value === undefined ? UNDEFINED : value);
  }
  return value;
}
