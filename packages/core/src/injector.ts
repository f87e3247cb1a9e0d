import { detached } from './ambient.js';
import { Logger, silentLogger } from './contracts.js';
import { TenonError } from './errors.js';
import { graphOf, type Graph } from './graph.js';
import { nameOf, type Deps, type Key, type Token } from './keys.js';
import type { Mode, Module } from './module.js';
import type { Cell } from './runtime/cell.js';
import { Cells } from './runtime/cells.js';
import { Directory } from './runtime/directory.js';
import { resolveHere } from './runtime/resolve.js';
import { Runner, type LifecycleEvent } from './runtime/runner.js';
import { OpenScope, type Scope } from './runtime/scope.js';
import { narrowed, type ConfigSource } from './settings/source.js';
import { injectorKey } from './wiring/context.js';
import { Findings } from './wiring/findings.js';
import { Linker } from './wiring/linker.js';
import { Env, valueNode } from './wiring/node.js';
import { Recording } from './wiring/record.js';
import { Registry } from './wiring/registry.js';

/** What `createInjector` takes. */
export interface InjectorOptions {
  /** Installed in this order, each with the modules that it installs. */
  modules: readonly Module[];
  /** Modules whose bindings replace those of `modules`. */
  overrides?: readonly Module[] | undefined;
  /** A plain tree. Each module's settings are found at its name. */
  config?: object | undefined;
  /** Says where config values came from, for errors. */
  source?: ConfigSource | undefined;
  /** `dev` by default. In `prod`, `start` builds every singleton. */
  mode?: Mode | undefined;
  /** The current folder by default. */
  root?: string | undefined;
  /** Leaves a module out, even one that another module installs. */
  skip?: ((module: Module) => boolean) | undefined;
  /** Hears of each binding that has started or stopped. */
  onEvent?: ((event: LifecycleEvent) => void) | undefined;
}

/** What to start, and how long it may take. */
export interface StartOptions {
  /** Starts just what these keys need. */
  only?: Deps | undefined;
  /** For the whole start; 60 seconds by default. */
  timeoutMs?: number | undefined;
}

/** How long a stop may take. */
export interface StopOptions {
  /** For each hook; 30 seconds by default. */
  timeoutMs?: number | undefined;
}

/** A checked graph of bindings, and what has been built from it. */
export interface Injector {
  /** Gives the value of `key`, building it if need be. A scoped key needs a current scope. */
  get<T>(key: Key<T>): T;
  /** If it fails, it stops all that had started before it rejects. */
  start(options?: StartOptions): Promise<void>;
  /** Stops dependents before their dependencies. Calling it again gives the same promise. */
  stop(options?: StopOptions): Promise<void>;
  /** Opens a scope, which the caller closes. */
  createScope(): Scope;
  /** An injector that adds bindings to these. It is held until it or its parent stops. */
  createChild(options: Pick<InjectorOptions, 'modules' | 'overrides' | 'config'>): Injector;
  /** The bindings and what each needs, with names but no values. */
  graph(): Graph;
  /** Every installed module, with its validated settings. They may hold secrets. */
  modules(): { module: Module; settings: unknown }[];
}

/** The injector itself, for code that opens scopes. What it gets is not checked at wiring. */
export const Injector: Token<Injector> = injectorKey as Token<Injector>;

class CheckedInjector implements Injector {
  readonly #directory = new Directory((key) => this.#find(key));
  readonly #options: InjectorOptions;
  readonly #registry: Registry;
  readonly #linker: Linker;
  readonly #cells: Cells;
  readonly #runner: Runner;
  #starting: Promise<void> | undefined;
  #startingAll: Promise<void> | undefined;

  constructor(options: InjectorOptions, parent?: CheckedInjector) {
    const { modules, overrides = [], config, source, mode = 'dev', root = process.cwd() } = options;
    if (!['dev', 'test', 'prod'].includes(mode)) {
      throw new TenonError('INVALID_MODE', `The mode must be dev, test or prod, not "${mode}".`);
    }
    const above = parent && parent.#registry;
    const plan = { modules, overrides, config, source, mode, root, skip: options.skip };
    const recording = new Recording(plan, above?.recording);
    const env = new Env(above?.env);
    env.bound.set(Injector, valueNode(Injector, env, this));
    if (!parent) env.bound.set(Logger, valueNode(Logger, env, silentLogger));
    const findings = new Findings(recording);
    this.#options = options;
    this.#registry = new Registry(env, recording, findings, above);
    this.#cells = new Cells(this.#registry.seeds, parent && parent.#cells);
    this.#linker = new Linker(this.#registry, findings, (nodes) => this.#cells.add(nodes));
    this.#linker.linkAll();
    this.#runner = new Runner(
      this.#cells,
      {
        buildsAll: mode === 'prod',
        notify: options.onEvent,
        // A child's lookups hold its parent's values, which are still live.
        onStopped: () => this.#directory.clear(),
      },
      parent && parent.#runner,
    );
  }

  get<T>(key: Key<T>): T {
    const cell = this.#directory.get(key);
    return (cell.ready === true ? cell.value : resolveHere(cell)) as T;
  }

  #find(key: unknown): Cell {
    const cell = this.#cells.of(this.#linker.linkKey(key).target);
    if (this.#cells.runtime.phase === 'stopped' && cell.state !== 'stopped') {
      throw new TenonError('STOPPED', `${nameOf(key)} was asked for after stop.`);
    }
    return cell;
  }

  start({ only, timeoutMs = 60_000 }: StartOptions = {}): Promise<void> {
    if (!only && this.#startingAll && this.#cells.runtime.phase === 'live')
      return this.#startingAll;
    const run = async (): Promise<void> => {
      const cells = only?.map((key) => this.#cells.of(this.#linker.linkKey(key)));
      await this.#runner.start(cells, timeoutMs);
    };
    this.#starting = detached(() => (this.#starting ? this.#starting.then(run, run) : run()));
    if (!only) this.#startingAll = this.#starting;
    return this.#starting;
  }

  stop({ timeoutMs = 30_000 }: StopOptions = {}): Promise<void> {
    return detached(() => this.#runner.stop(timeoutMs));
  }

  createScope(): Scope {
    return new OpenScope(this.#cells.runtime, this.#directory);
  }

  createChild(options: Pick<InjectorOptions, 'modules' | 'overrides' | 'config'>): Injector {
    if (this.#cells.runtime.phase !== 'live')
      throw new TenonError('STOPPED', 'The injector was stopped, so it can have no new child.');
    const { config, source } = this.#options;
    const own = { ...this.#options, overrides: [], ...options };
    if (source && own.config !== config) own.source = narrowed(source, config, own.config);
    return detached(() => new CheckedInjector(own, this));
  }

  graph(): Graph {
    return graphOf(this.#cells.own.keys());
  }

  modules(): { module: Module; settings: unknown }[] {
    const installed = [...this.#registry.recording.installed.values()];
    return installed.map(({ module, settings }) => ({ module, settings }));
  }
}

/**
 * Checks every module's settings and the whole graph, and builds nothing. Throws `WiringError`.
 * @example
 * ```ts
 * const injector = createInjector({ modules: [shop] });
 * await injector.start();
 * injector.get(Checkout);
 * ```
 */
export function createInjector(options: InjectorOptions): Injector {
  return new CheckedInjector(options);
}
