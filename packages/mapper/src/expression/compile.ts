import type jsep from 'jsep';
import { errorAt, unsupported, type Place } from '../errors.js';
import { javaMethod } from './java-methods.js';
import { BINARY, isTrue, UNARY } from './operators.js';
import { Fault, lookUp, propertyOf, type Scope } from './scope.js';
import { parseExpression } from './syntax.js';

/** Never gives `undefined`: what is missing is null. */
export type Evaluate = (scope: Scope) => unknown;

export interface DatabaseIds {
  readonly databaseId: string;
  canonicalId(id: string): string;
}

const isDatabaseId = (node: jsep.Expression): boolean =>
  node.type === 'Identifier' && node.name === '_databaseId';

/** Turns an expression into closures. No code is generated, and only listed methods are called. */
export function compileExpression(source: string, place: Place, ids: DatabaseIds): Evaluate {
  const refuse = (what: string): never => {
    throw unsupported(place, `${what} in "${source}"`);
  };

  function compile(expression: jsep.Expression, besideDatabaseId = false): Evaluate {
    const node = expression as jsep.CoreExpression;
    switch (node.type) {
      case 'Literal': {
        const named = besideDatabaseId && typeof node.value === 'string';
        const value = named ? ids.canonicalId(node.value as string) : node.value;
        return () => value;
      }
      case 'Identifier': {
        const { name } = node;
        return isDatabaseId(node) ? () => ids.databaseId : (scope) => lookUp(scope, name);
      }
      case 'MemberExpression': {
        const owner = compile(node.object);
        const name = node.computed ? compile(node.property) : () => node.property.name;
        return (scope) => propertyOf(owner(scope), name(scope));
      }
      case 'CallExpression':
        return call(node);
      case 'UnaryExpression': {
        const operate = UNARY.get(node.operator) ?? refuse(`The operator ${node.operator}`);
        const argument = compile(node.argument);
        return (scope) => operate(argument(scope));
      }
      case 'BinaryExpression':
        return binary(node);
      case 'ConditionalExpression': {
        const [test, yes, no] = [
          compile(node.test),
          compile(node.consequent),
          compile(node.alternate),
        ];
        return (scope) => (isTrue(test(scope)) ? yes(scope) : no(scope));
      }
      default:
        return refuse(`This form (${node.type})`);
    }
  }

  function binary(node: jsep.BinaryExpression): Evaluate {
    const left = compile(node.left, isDatabaseId(node.right));
    const right = compile(node.right, isDatabaseId(node.left));
    if (node.operator === '&&' || node.operator === '||') {
      const decisive = node.operator === '||';
      return (scope) => {
        const first = left(scope);
        return isTrue(first) === decisive ? first : right(scope);
      };
    }
    const operate = BINARY.get(node.operator) ?? refuse(`The operator ${node.operator}`);
    return (scope) => operate(left(scope), right(scope));
  }

  function call(node: jsep.CallExpression): Evaluate {
    const callee = node.callee as jsep.CoreExpression;
    const member = callee.type === 'MemberExpression' && !callee.computed ? callee : undefined;
    const name = String((member?.property ?? callee).name);
    const method = javaMethod(name, node.arguments.length) ?? refuse(`The method ${name}()`);
    const self: Evaluate = member ? compile(member.object) : (scope) => scope.parameter ?? null;
    const args = node.arguments.map((argument) => compile(argument));
    return (scope) => {
      const value = self(scope);
      if (value === null) throw new Fault(`${name}() is called on null. Test for null first`);
      return args.length ? method(value, args[0]!(scope)) : method(value);
    };
  }

  return placed(compile(parseExpression(source, place)), source, place);
}

const STEP = String.raw`[^\s.[\]{}$'"]+|\$\{[^}]*\}`;
const PATH = new RegExp(String.raw`^(?!\d)(${STEP})(\.(${STEP})|\[(${STEP}|'[^']*')\])*$`);

/**
 * Compiles the inside of a `#{}`. That is a property path and not OGNL: `not` and `a-b` are names,
 * `map[key]` names the key itself, and `list[${i}]` takes a step from an expression.
 */
export function compilePath(source: string, place: Place, ids: DatabaseIds): Evaluate {
  if (!PATH.test(source)) {
    throw errorAt('MAPPER_EXPRESSION', place, `#{${source}} must name a property, such as #{a.b}.`);
  }
  if (source === '_databaseId') return () => ids.databaseId;
  const [head, ...steps] = source
    .match(new RegExp(`${STEP}|'[^']*'`, 'g'))!
    .map((step): Evaluate => {
      if (step.startsWith('${')) return compileExpression(step.slice(2, -1), place, ids);
      const name = step.replaceAll("'", '');
      return () => name;
    });
  const evaluate: Evaluate = (scope) => {
    let value = lookUp(scope, String(head!(scope)));
    for (const step of steps) value = propertyOf(value, step(scope));
    return value;
  };
  return placed(evaluate, source, place);
}

function placed(evaluate: Evaluate, source: string, place: Place): Evaluate {
  return (scope) => {
    try {
      return evaluate(scope);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      throw errorAt('MAPPER_PARAMETER', place, `Cannot evaluate "${source}": ${error.message}.`);
    }
  };
}
