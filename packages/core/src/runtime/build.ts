import { detached } from '../ambient.js';
import type { Class } from '../keys.js';
import type { Method } from '../markers.js';
import type { Node } from '../wiring/node.js';
import { constructionFailure, refusal } from './failures.js';
import { providerOf } from './resolve.js';
import type { OpenScope } from './scope.js';

/** Stands in a scope's slot for a value that is itself `undefined`. */
export const UNDEFINED: unique symbol = Symbol();
const ABSENT = Symbol();

interface Frame {
  readonly node: Node;
  readonly scope: OpenScope | undefined;
  readonly args: unknown[];
}
const chainOf = (stack: Frame[]): Node[] => stack.map(({ node }) => node).reverse();

/**
 * The plain way to build a node: it needs no generated code, and keeps its own stack so that
 * depth has no limit. With `starting`, the root may be a node that only `start` may build.
 */
export function build(
  root: Node,
  rootScope?: OpenScope,
  given?: unknown[],
  starting?: boolean,
): unknown {
  const stack: Frame[] = [];
  let node = root;
  let scope = rootScope;
  try {
    for (;;) {
      let value = node.ready
        ? node.value
        : existing(node, scope, given, stack, starting && !stack.length);
      let top = stack[stack.length - 1];
      if (value === ABSENT) {
        const single = node.lifetime === 'singleton';
        if (single) node.state = 'building';
        stack.push((top = { node, scope: single ? undefined : scope, args: [] }));
      } else if (top) top.args.push(value);
      else return value;

      while (top.args.length === top.node.deps.length) {
        value = construct(top, stack);
        stack.pop();
        top = stack[stack.length - 1];
        if (!top) return value;
        top.args.push(value);
      }
      node = top.node.deps[top.args.length]!;
      scope = top.scope;
    }
  } finally {
    for (const frame of stack) if (frame.node.state === 'building') frame.node.state = 'checked';
  }
}

function existing(
  node: Node,
  scope: OpenScope | undefined,
  given: unknown[] | undefined,
  stack: Frame[],
  starting?: boolean,
): unknown {
  let code: Parameters<typeof refusal>[0] | undefined;
  if (node.state === 'stopped') code = 'STOPPED';
  else if (node.state === 'building') code = 'CYCLE';
  else if (node.needsStart && !starting) code = 'NOT_STARTED';
  else if (node.kind === 'argument') return given![node.slot];
  else if (node.lazy) return providerOf(node.lazy, scope);
  else if (node.lifetime === 'scoped') {
    const value = scope?.values[node.slot];
    if (value !== undefined) return value === UNDEFINED ? undefined : value;
    code = !scope ? 'NO_SCOPE' : node.kind === 'seed' ? 'SEED_NOT_SET' : undefined;
  }
  if (code) throw refusal(code, node, chainOf(stack));
  return ABSENT;
}

function call({ finish, kind, make }: Node, args: unknown[]): unknown {
  if (finish) return finish(args);
  return kind === 'class' ? Reflect.construct(make as Class, args) : (make as Method)(...args);
}

function construct({ node, scope, args }: Frame, stack: Frame[]): unknown {
  const single = node.lifetime === 'singleton';
  let value: unknown;
  try {
    // A singleton outlives the request that first needs it, so it must not see that request.
    value = single ? detached(() => call(node, args)) : call(node, args);
  } catch (cause) {
    throw constructionFailure(cause, node, chainOf(stack).slice(1));
  }
  if (single) {
    node.state = 'checked';
    if (!node.needsStart) node.runtime.adopt(node.holding(value), value);
  } else if (scope) {
    if (node.owned) scope.own(value, node);
    if (node.lifetime === 'scoped')
      scope.values[node.slot] = value === undefined ? UNDEFINED : value;
  }
  return value;
}
