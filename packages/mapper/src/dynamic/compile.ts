import type { Catalog } from '../catalog.js';
import { errorAt, invalid } from '../errors.js';
import { compileExpression, type Evaluate } from '../expression/compile.js';
import { isTrue } from '../expression/operators.js';
import type { Scope } from '../expression/scope.js';
import { descendantsOf, elementsOf, type Element, type Text } from '../xml/element.js';
import { loopsOverConditions, loopsOverGroups } from './criteria.js';
import { foreach } from './foreach.js';
import { bound } from './placeholder.js';
import type { Body, CompileText, Render, Rendered } from './render.js';
import { commentedLine, compileText } from './text.js';
import { keepingFilter, set, trim, where } from './trim.js';

export interface CompiledBody {
  /** The names that it reads from its parameter. */
  readonly names: ReadonlySet<string>;
  readonly texts: readonly string[];
  render(parameter: unknown): Rendered;
}

// Fragments that each include another twice grow a statement exponentially.
const MOST_NODES = 50_000;
const DEEPEST = 200;

const nothing: Render = () => '';

export function compileBody(catalog: Catalog, element: Element): CompiledBody {
  const compiler = new Compiler(catalog, element, false);
  const render = compiler.statement();
  return {
    names: compiler.names,
    texts: compiler.texts,
    render(parameter) {
      const scope: Scope = { parameter, variables: undefined, values: [], loops: 0 };
      const text = render(scope);
      if (text) return { text, values: scope.values };
      throw errorAt('MAPPER_PARAMETER', element, 'The statement came out empty.');
    },
  };
}

/** Checks as much of a `<sql>` as does not depend on the place that includes it. */
export function compileFragment(catalog: Catalog, element: Element): void {
  new Compiler(catalog, element, true).body(element);
}

/** SQL that an element writes on a comment's line would run, though it reads as left out. */
function refuseCommented(node: Element | Text): void {
  const all = 'text' in node ? [node] : [node, ...descendantsOf(node)];
  if (!all.some((one) => one.line === node.line && ('text' in one || one.name === 'include')))
    return;
  const message =
    'An SQL comment cannot hide what follows it on this line. Put that inside <!-- -->, or on a line of its own.';
  throw invalid(node, message);
}

class Compiler implements Body {
  readonly names = new Set<string>();
  readonly texts: string[] = [];
  writes: boolean;
  balanced = true;
  open = '';
  positional: readonly Render[] | undefined;
  /** The names that `<bind>` and the enclosing loops have set. */
  readonly #variables: (string | undefined)[] = ['_parameter'];
  /** The innermost loop is one over groups of conditions. */
  #inGroup = false;
  #properties: ReadonlyMap<string, string>;
  readonly #including = new Set<Element>();
  #nodes = 0;
  #depth = 0;

  constructor(
    readonly catalog: Catalog,
    private readonly root: Element,
    private readonly alone: boolean,
  ) {
    this.#properties = new Map(Object.entries(catalog.options.properties ?? {}));
    this.writes = root.name !== 'select' && root.name !== 'selectKey';
  }

  reads(name: string): void {
    if (!this.#variables.includes(name)) this.names.add(name);
  }

  statement(): Render {
    const { root } = this;
    const id = root.attributes.parameterMap;
    const map = id ? this.catalog.find('parameterMap', id, root) : undefined;
    // As in MyBatis, a statement that has #{} of its own does not use the map.
    if (map && !descendantsOf(root).some((node) => 'text' in node && node.text.includes('#{'))) {
      this.positional = elementsOf(map).map((parameter) =>
        bound(parameter.attributes.property!, parameter.attributes, parameter, this),
      );
    }
    return this.body(root);
  }

  body({ children }: Element): Render {
    if (++this.#depth > DEEPEST || (this.#nodes += children.length) > MOST_NODES) {
      const message = `With its includes, this has over ${MOST_NODES} parts or nests over ${DEEPEST} deep.`;
      throw errorAt('MAPPER_TOO_LARGE', this.root, message);
    }
    let commented: number | undefined;
    const compiled = children.map((child) => {
      if (child.line === commented) refuseCommented(child);
      if ('text' in child) commented = commentedLine(child, this);
      return this.#node(child);
    });
    const parts = compiled.filter((part) => part !== nothing);
    this.#depth--;
    if (parts.length < 2) return parts[0] ?? nothing;
    return (scope) => {
      let all = '';
      for (const part of parts) {
        const text = part(scope);
        if (text) all = all ? `${all} ${text}` : text;
      }
      return all;
    };
  }

  #fill(text: string): string {
    if (!this.#properties.size) return text;
    const filled = text.replace(
      /(?<!\\)\$\{([^{}]*)\}/g,
      (whole, name: string) => this.#properties.get(name.trim()) ?? whole,
    );
    if (filled.length - text.length < 1_000_000) return filled;
    throw errorAt('MAPPER_TOO_LARGE', this.root, 'Its properties add over a million characters.');
  }

  #node(node: Element | Text): Render {
    if ('text' in node) {
      const text = this.#fill(node.text);
      const unfilled = this.alone && text.includes('${');
      return unfilled ? nothing : compileText({ ...node, text }, this);
    }
    const element = this.#filled(node);
    const body = (): Render => this.body(element);
    switch (element.name) {
      case 'include':
        return this.#include(element);
      case 'if':
        return this.#choose([element]);
      case 'choose':
        return this.#choose(elementsOf(element).map((branch) => this.#filled(branch)));
      case 'where':
        return keepingFilter(element, where(body()), this);
      case 'set':
        return set(element, body());
      case 'trim': {
        const render = trim(element, body, this.#attributeText(element));
        const filters = /^\s*where\b/i.test(element.attributes.prefix ?? '');
        return filters ? keepingFilter(element, render, this) : render;
      }
      case 'foreach':
        return this.#foreach(element);
      case 'bind': {
        const value = this.#expression(element, 'value');
        this.#variables.push(element.attributes.name);
        return (scope) => {
          const result = value(scope);
          (scope.variables ??= new Map()).set(element.attributes.name!, result);
          return '';
        };
      }
      default:
        // A <selectKey>, which is compiled as a statement of its own.
        return nothing;
    }
  }

  #attributeText(element: Element): CompileText {
    return (text) => compileText({ ...element, text }, this);
  }

  #foreach(element: Element): Render {
    const collection = this.#expression(element, 'collection');
    const [inGroup, count] = [this.#inGroup, this.#variables.length];
    const groups = (this.#inGroup = loopsOverGroups(element));
    const conditions = loopsOverConditions(element);
    this.#variables.push(element.attributes.item, element.attributes.index);
    const render = foreach(
      element,
      collection,
      () => this.body(element),
      this.#attributeText(element),
      // A group may keep its conditions in several lists. The loop around it sees if all are empty.
      () => (this.writes ? conditions && inGroup : groups || conditions),
      () => this.writes && groups,
    );
    this.#variables.splice(count, 2);
    this.#inGroup = inGroup;
    return render;
  }

  #filled(element: Element): Element {
    const entries = Object.entries(element.attributes).map(([name, value]) => [
      name,
      value && this.#fill(value),
    ]);
    return { ...element, attributes: Object.fromEntries(entries) as Element['attributes'] };
  }

  #expression(element: Element, attribute: string): Evaluate {
    const source = element.attributes[attribute]!;
    if (this.alone && source.includes('${')) return () => null;
    return compileExpression(source, element, this);
  }

  #choose(elements: readonly Element[]): Render {
    const [fallback, extra] = elements.filter(({ name }) => name === 'otherwise');
    if (extra) throw invalid(extra, 'A <choose> has only one <otherwise>.');
    const { open } = this;
    const branch = (element: Element): Render => {
      this.open = open;
      return this.body(element);
    };
    const otherwise = fallback ? branch(fallback) : nothing;
    const branches = elements
      .filter((element) => element !== fallback)
      .map((element) => ({ test: this.#expression(element, 'test'), body: branch(element) }));
    return (scope) => {
      for (const { test, body } of branches) if (isTrue(test(scope))) return body(scope);
      return otherwise(scope);
    };
  }

  #include(element: Element): Render {
    if (this.alone) return nothing;
    const id = element.attributes.refid!;
    // MyBatis looks in the statement's namespace, even from a fragment of another file.
    const fragment =
      this.catalog.peek('sql', id, this.root.namespace) ?? this.catalog.find('sql', id, element);
    if (!fragment) return nothing;
    if (this.#including.has(fragment)) throw invalid(element, `"${id}" includes itself.`);

    const outer = this.#properties;
    const own = elementsOf(element).map(
      ({ attributes }) => [attributes.name!, this.#fill(attributes.value!)] as const,
    );
    if (own.length) this.#properties = new Map([...outer, ...own]);
    this.#including.add(fragment);
    const render = this.body(fragment);
    this.#including.delete(fragment);
    this.#properties = outer;
    return render;
  }
}
