import type { Binder } from '../binder.js';
import { messageOf, problem, type Problem } from '../errors.js';
import { CORE, nameOf } from '../keys.js';
import type { Mode, Module } from '../module.js';
import { readSettings, type ConfigSource } from '../settings/read.js';
import { Binding, type Verb } from './binding.js';
import { Env } from './node.js';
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

export interface Installed {
  readonly module: Module;
  readonly settings: unknown;
  readonly env: Env;
  readonly overriding: boolean;
  readonly recording: Recording;
}

/** Runs each module's `configure`, and keeps what it declares. */
export class Recording {
  readonly bindings: Binding[] = [];
  readonly installed = new Map<Module, Installed>();
  readonly problems: Problem[] = [];
  /** Modules whose `configure` threw, so that their bindings may be missing. */
  readonly unfinished: string[] = [];
  #replay: Recording | undefined;

  constructor(
    readonly plan: Plan,
    readonly env: Env,
    private readonly parent?: Recording,
    private readonly positions?: (string | undefined)[],
  ) {
    for (const module of plan.modules) this.#install(module, env, false);
    for (const module of plan.overrides) this.#install(module, env, true);
  }

  /** Stack traces are slow, so positions come from a second run, made only when one is wanted. */
  positionOf(binding: Binding): string | undefined {
    this.#replay ??= new Recording(this.plan, new Env(), this.parent, []);
    return this.#replay.positions![binding.index];
  }

  #has(module: Module): boolean {
    return this.installed.has(module) || (!!this.parent && this.parent.#has(module));
  }

  #install(module: Module, outer: Env, overriding: boolean): void {
    const { problems, plan } = this;
    if (this.#has(module)) return;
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

    const before = problems.length;
    const settings =
      module.settings &&
      readSettings(module.settings, module.name.split('.'), plan.config, problems, plan.source);
    const valid = problems.length === before;
    const env = module.exports && !overriding ? new Env(outer) : outer;
    const installed: Installed = { module, settings, env, overriding, recording: this };
    this.installed.set(module, installed);
    try {
      module.configure(this.#binder(installed), { settings, mode: plan.mode, root: plan.root });
    } catch (cause) {
      this.unfinished.push(module.name);
      // With invalid settings, the failure only repeats what is reported already.
      if (!valid) return;
      const sentence = `Module "${module.name}" could not be configured: ${messageOf(cause)}`;
      const at = callerPosition(plan.root, cause);
      problems.push({ ...problem('CONFIGURE_FAILED', sentence, ['thrown at', at]), cause });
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
      bindClass: (type) => add('bind', type).to('class', type),
      bindSeed: (key) => void add('bind', key).to('seed', undefined, []).scoped(),
      addTo: (key) => add('addTo', key),
      putIn: (key, mapKey) => add('putIn', key, mapKey),
      decorate: (key, deps, wrap) => void add('decorate', key).toFactory(deps, wrap),
      intercept: (marker) => add('intercept', marker),
      install: (module) => this.#install(module, installed.env, installed.overriding),
    };
  }
}
