import { nameOf } from '../keys.js';
import { isMarker } from '../markers.js';
import type { Binding, Installed } from './binding.js';
import type { Findings } from './findings.js';
import { bindsItself, classNode, Env, nodeFor, type Node } from './node.js';
import { override } from './overrides.js';
import { installs, isPrivate } from './placement.js';
import type { Recording } from './record.js';

type Collected = 'addTo' | 'putIn';

const yields = (node: Node): boolean => node.binding?.verb !== 'bind';

/** Settles which declaration stands for each key, after defaults, exports and overrides. */
export class Registry {
  /** The nodes to link whether or not anything needs them. */
  readonly roots: Node[] = [];
  /** Outer ones first, since an inner one wraps what it is given. */
  readonly decorators: Node[] = [];
  /** Overrides that replace nothing unless something needs them. */
  readonly doubtful: Node[];
  readonly seeds: unknown[] = [];
  readonly #entries: Record<Collected, Map<unknown, Node[]>> = {
    addTo: new Map(),
    putIn: new Map(),
  };
  readonly #envs = new Map<Installed | undefined, Env>();

  constructor(
    readonly env: Env,
    readonly recording: Recording,
    private readonly findings: Findings,
    readonly parent?: Registry,
  ) {
    this.#envs.set(undefined, env);
    const overrides: Binding[] = [];
    const decorators: Binding[] = [];
    recording.bindings.forEach((binding) => {
      if (!findings.isSound(binding)) return;
      const { verb, installed, key } = binding;
      if (binding.source === 'seed') this.seeds.push(key);
      if (verb === 'decorate') decorators.push(binding);
      else if (verb === 'mark')
        for (const env of this.#reachOf(installed.inside)) env.matchers.push(binding);
      else if (binding.isOverride) overrides.push(binding);
      else {
        const node = nodeFor(binding, this.envOf(installed.inside));
        if (verb === 'intercept') node.env.interceptors.push(node);
        else if (verb === 'addTo' || verb === 'putIn') this.#own(verb, key).push(node);
        else this.#put(node.env, node);
      }
    });
    for (const installed of recording.finished) {
      if (installed.inside === installed) this.#publish(installed);
    }

    const envs = [...this.#envs.values()];
    const { addTo, putIn } = this.#entries;
    const lists = [...addTo.values(), ...putIn.values(), ...envs.map((one) => one.interceptors)];
    const mapEntriesOf = (key: unknown): Node[] => this.#own('putIn', key);
    const { replaced, speculative, used } = override(
      overrides,
      { envs, lists, mapEntriesOf, envOf: (enclosure) => this.envOf(enclosure) },
      findings,
    );
    this.doubtful = [...speculative].filter((node) => !used.has(node));
    // An alias of a part would keep that part alive, so it waits to be needed too.
    const stays = ({ binding, kind, env }: Node): boolean =>
      !binding?.isSpare(replaced) &&
      !(
        kind === 'key' &&
        binding!.verb === 'bind' &&
        env.find(binding!.needs![0])?.binding?.isSpare(replaced)
      );

    for (const { bound } of envs) {
      bound.forEach((node) => {
        if (node.binding && (!replaced.size || (stays(node) && !speculative.has(node))))
          this.roots.push(node);
      });
    }
    for (const list of lists) {
      for (const node of list.splice(0).filter(stays)) {
        list.push(node);
        this.roots.push(node);
      }
    }
    for (const binding of decorators) {
      for (const env of this.#reachOf(binding.installed.inside, binding.key)) {
        env.decorated.add(binding.key);
        this.decorators.push(nodeFor(binding, env));
      }
    }
    this.decorators.sort((a, b) => a.env.depth - b.env.depth);
  }

  /** The environment of an enclosure, or of the injector itself. */
  envOf(enclosure: Installed | undefined): Env {
    let env = this.#envs.get(enclosure);
    if (env) return env;
    env = new Env(this.envOf(enclosure!.outer), enclosure!.module.name);
    this.#envs.set(enclosure, env);
    return env;
  }

  /** A collection's entries, with those of parent injectors, in order. */
  entries(verb: Collected, key: unknown): Node[] {
    return [
      ...(this.parent?.entries(verb, key) ?? []),
      ...(this.#entries[verb].get(key) ?? []),
    ].sort((a, b) => a.binding!.position - b.binding!.position);
  }

  /** The innermost injector that adds to the collections of `key`, or else the outermost one. */
  collectorOf(key: unknown): Registry {
    const adds = this.#entries.addTo.has(key) || this.#entries.putIn.has(key);
    return adds || !this.parent ? this : this.parent.collectorOf(key);
  }

  #own(verb: Collected, key: unknown): Node[] {
    const entries = this.#entries[verb];
    if (!entries.has(key)) entries.set(key, []);
    return entries.get(key)!;
  }

  #put(env: Env, node: Node): void {
    const { key } = node;
    // A child injector only adds bindings, whereas a private module may hide an outer one.
    const rival = env === this.env ? env.find(key) : env.bound.get(key);
    if (!rival?.binding || (yields(rival) && !yields(node))) env.bound.set(key, node);
    else if (rival !== node && !yields(node))
      this.findings.duplicate(nameOf(key), rival.binding, node.binding!);
  }

  /** Shows a private module's exports where it is installed. A shared module shows everything. */
  #publish(installed: Installed): void {
    const env = this.envOf(installed);
    const sites = installed.sites.map((site) => this.envOf(site));
    const shown = isPrivate(installed)
      ? installed.module.exports!
      : [...env.bound.keys(), ...env.interceptors.map(({ key }) => key)];
    for (const key of new Set(shown)) {
      if (isMarker(key)) {
        if (!env.interceptorsOf(key).length)
          this.findings.missingExport(installed.module.name, key);
        const own = env.interceptors.filter((node) => node.key === key);
        for (const site of sites) site.interceptors.push(...own);
        continue;
      }
      let node = env.bound.get(key);
      // It comes from a module that this one installs, and that is installed further out too.
      if (!node && installs(installed, env.find(key)?.binding?.installed)) continue;
      // An override shows wherever its key does.
      const isOwnOverride = (one: Binding): boolean =>
        one.replaces && one.installed.inside === installed;
      if (!node && this.recording.bindingsOf(key).some(isOwnOverride)) continue;
      if (!node && bindsItself(key)) {
        env.bound.set(key, (node = classNode(key, env)));
        this.roots.push(node);
      }
      if (!node) {
        this.findings.missingExport(installed.module.name, key);
        continue;
      }
      for (const site of sites) this.#put(site, node);
      // An exported default that lost gives way inside its module too.
      const lost = sites.length === 1 && env.parent!.find(key) !== node;
      if (lost && node.binding?.verb === 'bindDefault') env.bound.delete(key);
    }
  }

  /** Where a declaration applies. That of a shared module reaches all that install it. */
  #reachOf(enclosure: Installed | undefined, key?: unknown): Env[] {
    const env = this.envOf(enclosure);
    if (!enclosure || isPrivate(enclosure) || env.bound.has(key)) return [env];
    const sites = enclosure.sites.flatMap((site) => this.#reachOf(site, key));
    // A decorator finds its key further out, whereas a matcher is for the classes here too.
    return key ? sites : [env, ...sites];
  }
}
