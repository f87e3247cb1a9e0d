import { edgesOf, Node } from '../wiring/node.js';

/** For each node, the nodes that must be done before it. */
export type Order = Map<Node, Node[]>;

/** Tarjan's strongly connected components, with an explicit stack. */
function componentsOf(order: Order): Node[][] {
  const components: Node[][] = [];
  const low = new Map<Node, number>();
  const open: Node[] = [];
  const path: [node: Node, index: number, rest: Node[]][] = [];
  const visit = (node: Node): void => {
    low.set(node, open.length);
    path.push([node, open.push(node) - 1, [...order.get(node)!]]);
  };
  for (const root of order.keys()) {
    if (!low.has(root)) visit(root);
    while (path.length) {
      const [node, index, rest] = path.at(-1)!;
      const dep = rest.at(-1);
      if (dep && !low.has(dep)) visit(dep);
      else if (dep) low.set(node, Math.min(low.get(node)!, low.get(rest.pop()!)!));
      else {
        path.pop();
        if (low.get(node) !== index) continue;
        components.push(open.splice(index));
        for (const member of components.at(-1)!) low.set(member, Infinity);
      }
    }
  }
  return components;
}

/** The start order of `nodes`. Provider edges count, except those that close a cycle. */
export function startOrder(nodes: Iterable<Node>): Order {
  const order: Order = new Map();
  for (const node of nodes) order.set(node, []);
  for (const node of order.keys())
    order.set(
      node,
      edgesOf(node).filter((dep) => order.has(dep)),
    );

  for (const component of componentsOf(order)) {
    if (component.length < 2) continue;
    // A provider inside a cycle still waits for all that the cycle needs from outside.
    const members = new Set(component);
    const { runtime, env } = component[0]!;
    const gate = new Node(runtime, undefined, 'value', 'singleton', env);
    order.set(
      gate,
      component.flatMap((node) => order.get(node)!).filter((dep) => !members.has(dep)),
    );
    for (const node of component) if (node.lazy) order.set(node, [gate]);
  }
  return order;
}

export function reversed(order: Order): Order {
  const result: Order = new Map([...order.keys()].reverse().map((node) => [node, []]));
  for (const [node, deps] of order) for (const dep of deps) result.get(dep)!.push(node);
  return result;
}

/** Runs `task` for each node as soon as its turn comes. After a failure no more tasks begin. */
export function inOrder(
  order: Order,
  task: (node: Node) => Promise<unknown> | void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const next = reversed(order);
    const waiting = new Map([...order].map(([node, deps]) => [node, deps.length]));
    const due = [...order.keys()].filter((node) => !waiting.get(node));
    let [begun, done, failed] = [0, 0, false];
    const fail = (error: unknown): void => {
      failed = true;
      reject(error);
    };
    const finish = (node: Node): void => {
      done++;
      for (const user of next.get(node)!) {
        waiting.set(user, waiting.get(user)! - 1);
        if (!waiting.get(user)) due.push(user);
      }
    };
    const advance = (): void => {
      while (!failed && begun < due.length) {
        const node = due[begun++]!;
        const pending = task(node);
        if (pending) pending.then(() => (finish(node), advance())).catch(fail);
        else finish(node);
      }
      if (done === order.size) resolve();
    };
    try {
      advance();
    } catch (error) {
      fail(error);
    }
  });
}
