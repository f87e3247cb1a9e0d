import { messageOf, problem, TenonError, WiringError, type Problem, type Row } from '../errors.js';
import { baseOf, formOf, KeyInfo, nameOf, type Class } from '../keys.js';
import type { MarkInfo } from '../markers.js';
import { maskWords, scrub } from '../secrets/scrub.js';
import { arityOf } from './arity.js';
import type { Binding } from './binding.js';
import { chainRows, dependentsIn, faultRows, placeOf } from './chains.js';
import { explainMissing, IMPORT_HINT } from './missing.js';
import { whyUnmarkable } from './marks.js';
import type { Env, Node } from './node.js';
import type { Recording } from './record.js';

// A search for a near name reads every binding, and no one reads further down a report than this.
const MOST_SEARCHES = 20;

type Dependents = (node: Node) => Node[];

/** Collects what is wrong. Wording waits for `take`, when every chain is known. */
export class Findings {
  #found: ((dependents: Dependents) => Problem)[] = [];
  #missing = new Map<unknown, [Node | undefined, number | undefined][]>();
  readonly #unintercepted = new Set<MarkInfo>();

  constructor(private readonly recording: Recording) {}

  take(nodes: readonly Node[]): WiringError | undefined {
    const earlier = this.recording.problems.splice(0);
    if (!this.#found.length && !earlier.length) return undefined;
    const dependents = dependentsIn(nodes);
    const problems = this.#found.splice(0).map((word) => word(dependents));
    this.#missing.clear();
    this.#unintercepted.clear();
    const distinct = new Map([...problems, ...earlier].map((one) => [one.message, one]));
    const { secrets } = this.recording;
    return new WiringError(
      [...distinct.values()].map((one) =>
        'cause' in one ? { ...one, message: maskWords(scrub(one.message), secrets) } : one,
      ),
    );
  }

  #at(node: Node, code: string, sentence: string, hint?: string, ...rows: Row[]): void {
    this.#found.push((dependents) =>
      problem(code, sentence, ...rows, ...faultRows(node, dependents(node)), ['hint', hint]),
    );
  }

  #declared(binding: Binding, code: string, sentence: string, hint: string): void {
    this.#found.push(() => problem(code, sentence, ['bound at', placeOf(binding)], ['hint', hint]));
  }

  /** Gives the part of a key that is not a key, if there is one. */
  faultIn(key: unknown): { part: unknown } | undefined {
    while (key instanceof KeyInfo) {
      if (['key', 'assisted', 'settingsOf'].includes(key.form)) return undefined;
      key = key.base;
    }
    return typeof key === 'function' ? undefined : { part: key };
  }

  isSound(binding: Binding): boolean {
    const { key, source, target, needs } = binding;
    const fault = this.faultIn(key);
    if (fault) {
      const rows: Row[] = [['bound at', placeOf(binding)]];
      this.#found.push(() => explainMissing(key, fault, rows, this.recording));
      return false;
    }
    const callable = source === 'value' || source === 'seed' || typeof target === 'function';
    if (source && callable && (Array.isArray(needs) || (source === 'class' && !needs))) return true;
    const hint =
      source === 'class' && !target
        ? IMPORT_HINT
        : 'End it with toClass(C), toValue(v), toFactory([deps], fn), toAsyncFactory([deps], fn) or toKey(K).';
    this.#declared(
      binding,
      'INVALID_BINDING',
      `The binding of ${nameOf(key)} has no usable target.`,
      hint,
    );
    return false;
  }

  /** Reads a class's dependency list, which a getter may fail to give. */
  needsOf(node: Node): readonly unknown[] {
    const type = node.make as Class & { inject?: unknown };
    try {
      const needs = node.binding?.needs ?? Reflect.get(type, 'inject') ?? [];
      if (!Array.isArray(needs)) throw new Error('it is not an array.');
      const arity = arityOf(type);
      if (needs.length < arity) {
        this.#at(
          node,
          'TOO_FEW_DEPENDENCIES',
          `The constructor of ${nameOf(type)} takes ${arity}, but its dependency list has ${needs.length}.`,
          'List a key for each argument, in static inject or @injectable(...). To read types instead, use @tenon/core/reflect.',
        );
      }
      return needs;
    } catch (error) {
      const early = error instanceof ReferenceError;
      const code =
        error instanceof TenonError ? error.code : early ? 'CIRCULAR_IMPORT' : 'INVALID_BINDING';
      const sentence = `The dependency list of ${nameOf(type)} cannot be read: ${messageOf(error)}`;
      this.#at(
        node,
        code,
        sentence,
        early ? 'Create the injector after every file has loaded.' : undefined,
      );
      return [];
    }
  }

  isMarkSound(node: Node, method: string | symbol, mark: MarkInfo, interceptors: number): boolean {
    const name = `${nameOf(node.make)}.${String(method)}`;
    const fault = whyUnmarkable(node.make as Class, method, mark);
    // A rule of `binder.mark` puts one mark on many methods, and that is one mistake.
    if (!fault && !interceptors && this.#unintercepted.has(mark)) return false;
    if (fault) this.#at(node, 'INVALID_MARKER', `${name} ${fault.sentence}`, fault.hint);
    else if (!interceptors) {
      this.#unintercepted.add(mark);
      const sentence = `${name} is marked ${nameOf(mark.marker)}, but nothing intercepts that.`;
      const hidden = this.recording.bindingsOf(mark.marker).find(({ verb }) => verb !== 'mark');
      const hint = hidden
        ? 'Add the marker to the exports of that private module.'
        : 'Enable the module that offers the marker.';
      this.#at(node, 'MISSING_INTERCEPTOR', sentence, hint, ['private at', placeOf(hidden)]);
    } else return true;
    return false;
  }

  /** One problem for each key, however many need it. */
  missing(key: unknown, env: Env, node?: Node, argument?: number): void {
    const fault = this.faultIn(key);
    while (!fault && formOf(key) === 'provider') key = baseOf(key);
    const users = (!fault && this.#missing.get(key)) || [];
    this.#missing.set(key, users);
    if (users.push([node, argument]) > 1) return;
    const searched = this.#missing.size <= MOST_SEARCHES ? env : undefined;
    this.#found.push((dependents) => {
      const rows = users
        .slice(0, 3)
        .flatMap(([user, at]) =>
          user ? chainRows([user, ...dependents(user)], user.kind === 'key' ? 0 : at) : [],
        );
      if (users.length > 3) rows.push(['and by', `${users.length - 3} more`]);
      return explainMissing(key, fault, rows, this.recording, searched);
    });
  }

  missingExport(module: string, key: unknown): void {
    const sentence = `Module "${module}" exports ${nameOf(key)}, but does not bind it.`;
    this.#found.push(() =>
      problem('MISSING_BINDING', sentence, ['hint', 'Bind it there, or take it out of exports.']),
    );
  }

  duplicate(what: string, first: Binding, second: Binding): void {
    let hint = 'Remove one, make one a bindDefault or an override, or tell them apart with named.';
    if (second.verb === 'putIn') hint = 'Give each entry its own key, or inject multimapOf.';
    if (second.replaces) hint = 'Remove one, or make one a decorator.';
    this.#found.push(() =>
      problem(
        'DUPLICATE_BINDING',
        `${what} is ${second.replaces ? 'overridden' : 'bound'} twice.`,
        ['bound at', placeOf(first)],
        ['and at', placeOf(second)],
        ['hint', hint],
      ),
    );
  }

  unusedOverride(binding: Binding): void {
    const entry = binding.verb === 'putIn' ? ` at ${nameOf(binding.mapKey)}` : '';
    const sentence = `The override of ${nameOf(binding.key)}${entry} replaces nothing.`;
    this.#declared(
      binding,
      'UNUSED_OVERRIDE',
      sentence,
      `Check the key, or ${binding.replaces ? 'use bind' : 'move a new binding to modules'}.`,
    );
  }

  cycle(nodes: Node[]): void {
    const [first] = nodes as [Node];
    const names = [...nodes, first].map((node) => node.name).join(' -> ');
    this.#found.push((dependents) =>
      problem(
        'CYCLE',
        `${first.name} depends on itself.`,
        ['cycle', names],
        ...faultRows(
          nodes.find((node) => node.binding) ?? first,
          dependents(first).filter((user) => !nodes.includes(user)),
        ),
        [
          'hint',
          'Inject provider(...) for one of these, or move what they share into a new class.',
        ],
      ),
    );
  }

  scopeMismatch(node: Node, held: Node): void {
    const path = new Set([node, held]);
    let last = held;
    while (last.lifetime !== 'scoped')
      path.add((last = last.deps.find((dep) => dep.needsScope && !path.has(dep))!));
    this.#at(
      node,
      'SCOPE_MISMATCH',
      `The singleton ${node.name} would hold ${last.name}, which lives only as long as a scope.`,
      `Inject provider(${nameOf(held.key)}), or make ${node.name} scoped.`,
      ['through', [...path].map((link) => link.name).join(' -> ')],
    );
  }

  notSingleton(node: Node): void {
    const sentence = `${node.name} is ${node.lifetime}, but only a singleton may ${node.hasHooks ? 'inject Lifecycle' : 'be async'}.`;
    this.#at(
      node,
      'SCOPE_MISMATCH',
      sentence,
      'Make it a singleton, or clean up with Symbol.asyncDispose.',
    );
  }
}
