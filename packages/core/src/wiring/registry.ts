import { formOf, named, nameOf, type Key } from '../keys.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Binding, Verb } from './binding.js';
import type { Findings } from './findings.js';
import { Node, type Env } from './node.js';
import type { Recording } from './record.js';

type Collected = Extract<Verb, 'addTo' | 'putIn' | 'intercept'>;

export const bindsItself = (key: unknown): boolean => typeof key === 'function' && 'inject' in key;
const yields = (node: Node): boolean => node.binding?.verb !== 'bind';

/** Settles which declaration stands for each key, after defaults, exports and overrides. */
export class Registry {
  /** The nodes to link whether or not anything needs them. */
  readonly roots: Node[] = [];
  readonly decorators: Binding[] = [];
  /** Overrides of keys that no module binds. They count only if something needs them. */
  readonly speculative: Node[] = [];
  readonly seeds: Map<unknown, number>;
  readonly #entries = { addTo: new Map(), putIn: new Map(), intercept: new Map() } as Record<
    Collected,
    Map<unknown, Node[]>
  >;

  constructor(
    readonly runtime: Runtime,
    readonly recording: Recording,
    private readonly findings: Findings,
    readonly parent?: Registry,
  ) {
    const { env } = recording;
    this.seeds = new Map(parent?.seeds);
    const overrides: Binding[] = [];
    for (const binding of recording.bindings) {
      if (!findings.isSound(binding)) continue;
      const { verb, installed } = binding;
      if (verb === 'decorate') this.decorators.push(binding);
      else if (installed.overriding && (verb === 'bind' || verb === 'putIn'))
        overrides.push(binding);
      else if (verb === 'bind' || verb === 'bindDefault')
        this.#put(installed.env, this.nodeFor(binding));
      else this.#own(verb, binding.key).push(this.nodeFor(binding));
    }
    const privates = this.#export();
    const replaced = this.#override(overrides, [env, ...privates]);
    const isSpare = (binding?: Binding): boolean =>
      binding?.wholes?.some((key) => replaced.has(key)) ?? false;
    // An alias of a part would keep that part alive, so it waits to be needed too.
    const stays = ({ binding, kind, needs, env }: Node): boolean =>
      !isSpare(binding) &&
      !(kind === 'key' && binding!.verb === 'bind' && isSpare(env.find(needs![0])?.binding));

    for (const { bound } of [env, ...privates]) {
      bound.forEach((node) => {
        if (node.binding && stays(node)) this.roots.push(node);
      });
    }
    for (const entries of Object.values(this.#entries)) {
      for (const [key, nodes] of entries) {
        entries.set(key, nodes.filter(stays));
        for (const node of entries.get(key)!) this.roots.push(node);
      }
    }
    if (this.speculative.length) {
      const guesses = new Set(this.speculative);
      this.roots = this.roots.filter((node) => !guesses.has(node));
    }
  }

  /** A collection's entries, with those of parent injectors, in order. */
  entries(verb: Collected, key: unknown): Node[] {
    return [
      ...(this.parent?.entries(verb, key) ?? []),
      ...(this.#entries[verb].get(key) ?? []),
    ].sort((a, b) => a.binding!.position - b.binding!.position);
  }

  addsTo(key: unknown): boolean {
    return this.#entries.addTo.has(key) || this.#entries.putIn.has(key);
  }

  nodeFor(binding: Binding, env = binding.installed.env, key = binding.key): Node {
    const { source, target } = binding;
    const lifetime =
      source === 'value'
        ? 'singleton'
        : (binding.lifetime ?? (source === 'key' ? 'transient' : 'singleton'));
    const node = new Node(this.runtime, key, source!, lifetime, env, target, binding);
    node.needs = binding.needs;
    node.owned = binding.owned;
    if (source === 'value') this.runtime.claim(node.holding(target).value);
    if (source === 'seed') {
      if (!this.seeds.has(key)) this.seeds.set(key, this.runtime.family.slots++);
      node.slot = this.seeds.get(key)!;
    }
    return node;
  }

  #own(verb: Collected, key: unknown): Node[] {
    const entries = this.#entries[verb];
    if (!entries.has(key)) entries.set(key, []);
    return entries.get(key)!;
  }

  #put(env: Env, node: Node): void {
    const { key } = node;
    // A child injector only adds bindings, whereas a private module may hide an outer one.
    const rival = env === this.recording.env ? env.find(key) : env.bound.get(key);
    if (!rival?.binding || (yields(rival) && !yields(node))) env.bound.set(key, node);
    else if (!yields(node)) this.findings.duplicate(nameOf(key), rival.binding, node.binding!);
  }

  /** Publishes each private module's exports, innermost first. */
  #export(): Env[] {
    const privates = [...this.recording.installed.values()]
      .filter(({ module, overriding }) => module.exports && !overriding)
      .sort((a, b) => b.env.depth - a.env.depth);
    for (const { module, env } of privates) {
      for (const key of module.exports!) {
        if (!env.bound.has(key) && bindsItself(key)) env.bound.set(key, this.selfBound(key, env));
        const node = env.bound.get(key);
        if (!node) this.findings.missingExport(module.name, key);
        else {
          this.#put(env.parent!, node);
          if (!node.binding) this.roots.push(node);
          // An exported default that lost gives way inside its module too.
          if (node.binding?.verb === 'bindDefault' && env.parent!.find(key) !== node)
            env.bound.delete(key);
        }
      }
    }
    return privates.map(({ env }) => env);
  }

  selfBound(type: unknown, env: Env, lifetime: Node['lifetime'] = 'singleton'): Node {
    const node = new Node(this.runtime, type, 'class', lifetime, env, type);
    node.needs = undefined;
    node.owned = true;
    return node;
  }

  #override(overrides: Binding[], envs: Env[]): Set<unknown> {
    const root = this.recording.env;
    const replaced = new Set<unknown>();
    for (const binding of overrides) {
      let { key } = binding;
      if (binding.verb === 'putIn') {
        const entries = this.#own('putIn', key);
        const at = entries.findIndex((node) => node.binding!.mapKey === binding.mapKey);
        if (at < 0) this.findings.unusedOverride(binding);
        else entries[at] = this.nodeFor(binding, entries[at]!.env);
        continue;
      }
      // A key and its "default" instance are one thing, so the real one must not start.
      const instance = named(key as Key, 'default');
      const alias = root.bound.get(key);
      const spoken = overrides.some(
        (other) => other.key === instance || other.needs?.includes(instance),
      );
      replaced.add(key);
      if (alias?.kind === 'key' && alias.needs![0] === instance && !spoken)
        replaced.add((key = instance));

      const fresh = new Map<Node, Node>();
      for (const { bound } of envs) {
        const old = bound.get(key);
        if (!old) continue;
        if (!fresh.has(old)) fresh.set(old, this.nodeFor(binding, old.env, key));
        bound.set(key, fresh.get(old)!);
      }
      if (fresh.size) continue;
      const node = this.nodeFor(binding);
      const derived = !['key', 'named', undefined].includes(formOf(key));
      if (derived || bindsItself(key)) this.speculative.push(node);
      else if (!root.parent?.find(key)) {
        this.findings.unusedOverride(binding);
        continue;
      }
      root.bound.set(key, node);
    }
    return replaced;
  }
}
