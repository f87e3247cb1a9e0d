import type { Compiled, Node } from '../wiring/node.js';
import { build, UNDEFINED } from './build.js';
import { constructionFailure, refusal } from './failures.js';
import { providerOf } from './resolve.js';

// Past this size a function is too big for the optimiser, and the plain way does as well.
const MOST_STEPS = 400;

/**
 * Generates one function that builds `root` as hand-written code would. Classes and values reach
 * it as arguments, so its source holds no user text. Gives nothing if that cannot be done.
 */
export function compile(root: Node, inScope: boolean): Compiled | undefined {
  const constants = new Map<unknown, string>();
  const constant = (value: unknown): string => {
    if (!constants.has(value)) constants.set(value, `c${constants.size}`);
    return constants.get(value)!;
  };
  const steps: [Node, Node[]][] = [];
  const emitted = new Set<Node>();
  let code = '';

  function emit(node: Node, chain: Node[]): string {
    if (node.ready) return constant(node.value);
    if (node.kind === 'argument') return `given[${node.slot}]`;
    if (node.lifetime === 'singleton' || steps.length > MOST_STEPS) throw new RangeError();
    const step = steps.push([node, chain]) - 1;
    const v = `v${step}`;
    if (node.lazy) {
      code += `const ${v}=${constant(providerOf)}(${constant(node.lazy)},scope);`;
      return v;
    }
    const scoped = node.lifetime === 'scoped';
    code += scoped ? `let ${v}=values[${node.slot}];if(${v}===undefined){` : `let ${v};`;
    if (node.kind === 'seed') {
      code += `throw ${constant(() => refusal('SEED_NOT_SET', node, chain))}();`;
    } else if (scoped && emitted.has(node)) {
      code += `${v}=${constant(build)}(${constant(node)},scope);`;
    } else {
      emitted.add(node);
      const args = node.deps.map((dep) => emit(dep, [node, ...chain])).join();
      const made = node.finish
        ? `${constant(node.finish)}([${args}])`
        : `${node.kind === 'class' ? 'new ' : ''}${constant(node.make)}(${args})`;
      code += `step=${step};${v}=${made};`;
      if (inScope && node.owned) {
        const has = (symbol: symbol): string => `${v}[${constant(symbol)}]!==undefined`;
        code += `if(${v}!=null&&(${has(Symbol.asyncDispose)}||${has(Symbol.dispose)}))scope.own(${v},${constant(node)});`;
      }
      if (scoped) code += `values[${node.slot}]=${v}===undefined?${constant(UNDEFINED)}:${v};`;
    }
    if (scoped) code += `}else if(${v}===${constant(UNDEFINED)})${v}=undefined;`;
    return v;
  }

  try {
    const result = emit(root, []);
    const fail = constant((cause: unknown, step: number) =>
      constructionFailure(cause, ...steps[step]!),
    );
    const source = `"use strict";return function(scope,given){${inScope ? 'const values=scope.values;' : ''}let step=0;try{${code}return ${result}}catch(e){throw ${fail}(e,step)}}`;
    return new Function(...constants.values(), source)(...constants.keys()) as Compiled;
  } catch {
    // The plan is too big, or this process forbids generated code.
    return undefined;
  }
}
