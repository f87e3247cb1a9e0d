import type { Node } from '../wiring/node.js';
import { build } from './build.js';
import { compile } from './compile.js';
import { refusal } from './failures.js';
import type { OpenScope } from './scope.js';

/** Gets a node's value in a scope that is open, or in none. */
export function resolve(node: Node, scope: OpenScope | undefined, given?: unknown[]): unknown {
  const plan = scope === undefined ? node.plan : node.scopePlan;
  return plan === undefined ? resolvePlainly(node, scope, given) : plan(scope, given);
}

function resolvePlainly(node: Node, scope: OpenScope | undefined, given?: unknown[]): unknown {
  const value = build(node, scope, given);
  if (node.lifetime === 'singleton' || node.runtime.phase !== 'live') return value;
  // Code is generated on the second use. The other kind of plan gets its turn two uses later.
  if (++node.uses === 2) {
    const plan = (node[scope ? 'scopePlan' : 'plan'] = compile(node, !!scope));
    if (plan) node.uses = 0;
  }
  return value;
}

/** Gets a node's value in the scope given, or else in the current one. */
export function resolveHere(node: Node, home?: OpenScope, given?: unknown[]): unknown {
  const { family } = node.runtime;
  let scope = home ?? (family.anyScopeRan ? family.scope.get() : undefined);
  if (scope?.closed) {
    if (node.needsScope) throw refusal('SCOPE_CLOSED', node);
    scope = undefined;
  }
  return resolve(node, scope, given);
}

/** What a `provider` or a `factory` injects. One made inside a scope stays with that scope. */
export function providerOf(
  lazy: Node,
  home: OpenScope | undefined,
): (...given: unknown[]) => unknown {
  if (lazy.isAssisted) return (...given) => resolveHere(lazy, home, given);
  const node = lazy.target;
  return () => (node.ready ? node.value : resolveHere(node, home));
}
