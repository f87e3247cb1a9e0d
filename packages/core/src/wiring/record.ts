import { isDeepStrictEqual } from 'node:util';
import { messageOf, problem, WiringError, type Problem } from '../errors.js';
import { CORE, nameOf } from '../keys.js';
import type { MarkInfo } from '../markers.js';
import type { Binder, Mode, Module } from '../module.js';
import { readSettings } from '../settings/read.js';
import type { ConfigSource } from '../settings/source.js';
import { Binding, type Installed, type Verb } from './binding.js';
import { place } from './placement.js';
import { callerPosition, twoCores } from './positions.js';

export interface Plan {
  readonly modules: readonly Module[];
  readonly overrides: readonly Module[];
  readonly config: unknown;
  readonly source: ConfigSource | undefined;
  readonly mode: Mode;
  readonly root: string;
  readonly skip: ((module: Module) => boolean) | undefined;
}

/** Runs each module's `configure`, and keeps what it declares. */
export class Recording {
  readonly bindings: Binding[] = [];
  readonly installed = new Map<Module, Installed>();
  /** Each module comes after all that it installs. */
  readonly finished = new Set<Installed>();
  readonly problems: Problem[] = [];
  /** The secret values among the settings. */
  readonly secrets: string[] = [];
  /** Modules whose `configure` threw, so that their bindings may be missing. */
  readonly unfinished: string[] = [];
  #replay: Recording | undefined;
  #byKey: Map<unknown, Binding[]> | undefined;

  constructor(
    readonly plan: Plan,
    private readonly parent?: Recording,
    private readonly positions?: (string | undefined)[],
  ) {
    for (const module of plan.modules) this.#install(module, undefined, false);
    for (const module of plan.overrides) this.#install(module, undefined, true);
    [...this.finished].reverse().forEach(place);
    if (parent && plan.config !== parent.plan.config) this.#refuseSettingsOf(parent);
  }

  /** Each declaration of a key, for errors. */
  bindingsOf(key: unknown): Binding[] {
    if (!this.#byKey) {
      const all = (this.#byKey = new Map<unknown, Binding[]>());
      for (const one of this.bindings) if (!all.get(one.key)?.push(one)) all.set(one.key, [one]);
    }
    return this.#byKey.get(key) ?? [];
  }

  /** A child shares its parent's modules as they are, so other settings for one cannot apply. */
  #refuseSettingsOf(parent: Recording | undefined): void {
    const names = [...this.installed.keys()].map(({ name }) => name);
    for (; parent; parent = parent.parent) {
      for (const { module, settings, given, sites } of parent.installed.values()) {
        if (!module.settings || !sites.includes(undefined)) continue;
        // Settings that a module of the child's has read were meant for that one.
        if (names.some((name) => `${name}.`.startsWith(`${module.name}.`))) continue;
        const own = readSettings(module.settings, module.name.split('.'), this.plan.config);
        if (own.given === undefined) continue;
        if (isDeepStrictEqual(own.given, given) || isDeepStrictEqual(own.settings, settings))
          continue;
        const sentence = `A child injector cannot change the settings of "${module.name}", which its parent has.`;
        const hint =
          'Leave the module out of the parent, or override its keys in the child. What the parent binds keeps the old ones.';
        this.problems.push(problem('INVALID_SETTINGS', sentence, ['hint', hint]));
      }
      for (const { name } of parent.installed.keys()) names.push(name);
    }
  }

  /** Stack traces are slow, so positions come from a second run, made only when one is wanted. */
  readonly #positionOf = (binding: Binding): string | undefined => {
    this.#replay ??= new Recording(this.plan, this.parent, []);
    return this.#replay.positions![binding.index];
  };

  /** Whether a parent injector has the module where its children can see it. */
  #inherits(module: Module): boolean {
    const { parent } = this;
    if (!parent) return false;
    return !!parent.installed.get(module)?.sites.includes(undefined) || parent.#inherits(module);
  }

  #install(module: Module, by: Installed | undefined, overriding: boolean): void {
    const { problems, plan } = this;
    const known = this.installed.get(module);
    // One that is still being configured is installing its own installer.
    if (known && this.finished.has(known)) known.installers.add(by);
    if (known || this.#inherits(module)) return;
    if (typeof module?.configure !== 'function' || typeof module.name !== 'string') {
      const hint = 'Pass what defineModule({ name, configure }) returns.';
      problems.push(
        problem('INVALID_MODULE', `${nameOf(module)} is not a module.`, ['hint', hint]),
      );
      return;
    }
    if (plan.skip?.(module)) return;
    const { core = CORE } = module as { core?: string };
    if (core !== CORE) problems.push(twoCores(`Module "${module.name}"`, core, plan.root));

    const read =
      module.settings &&
      readSettings(module.settings, module.name.split('.'), plan.config, plan.source);
    const settings = read?.settings;
    problems.push(...(read?.problems ?? []));
    this.secrets.push(...(read?.secrets ?? []));
    const installed: Installed = {
      module,
      settings,
      given: read?.given,
      overriding,
      installers: new Set([by]),
      sites: [],
      outer: undefined,
      inside: undefined,
      positionOf: this.#positionOf,
    };
    this.installed.set(module, installed);
    try {
      module.configure(this.#binder(installed), { settings, mode: plan.mode, root: plan.root });
    } catch (cause) {
      this.unfinished.push(module.name);
      const last = this.bindings.at(-1);
      // The throw came from its target's arguments, so the lack of a target is no second mistake.
      if (last?.installed === installed && !last.source) {
        this.bindings.pop();
        this.positions?.pop();
      }
      // With invalid settings, the failure only repeats what is reported already.
      if (read?.problems.length) return;
      if (cause instanceof WiringError) return void problems.push(...cause.problems);
      const sentence = `Module "${module.name}" could not be configured: ${messageOf(cause)}`;
      const at = callerPosition(plan.root, cause);
      problems.push({ ...problem('CONFIGURE_FAILED', sentence, ['thrown at', at]), cause });
    } finally {
      this.finished.add(installed);
    }
  }

  #binder(installed: Installed): Binder {
    const add = (verb: Verb, key: unknown, mapKey?: unknown): Binding => {
      const binding = new Binding(verb, key, installed, this.bindings.length, mapKey);
      this.bindings.push(binding);
      this.positions?.push(callerPosition(this.plan.root));
      return binding;
    };
    return {
      bind: (key) => add('bind', key),
      bindDefault: (key) => add('bindDefault', key),
      override: (key) => Object.assign(add('bind', key), { replaces: true }),
      bindClass: (type) => add('bind', type).to('class', type),
      bindSeed: (key) => void add('bind', key).to('seed', undefined, []).scoped(),
      addTo: (key) => add('addTo', key),
      putIn: (key, mapKey) => add('putIn', key, mapKey),
      decorate: (key, deps, wrap) => void add('decorate', key).toFactory(deps, wrap),
      intercept: (marker) => add('intercept', marker),
      mark(matches, mark) {
        const { marker } = Object(mark) as Partial<MarkInfo>;
        if (typeof matches !== 'function' || !marker)
          throw new TypeError('Write binder.mark((type, method) => ..., marker()).');
        add('mark', marker, mark).toValue(matches);
      },
      install: (module) => this.#install(module, installed, installed.overriding),
    };
  }
}
