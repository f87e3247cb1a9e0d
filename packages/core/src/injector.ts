import { detached } from './ambient.js';
import { Logger, silentLogger } from './contracts.js';
import { TenonError } from './errors.js';
import { graphOf, type Graph } from './graph.js';
import { key, nameOf, type Deps, type Key, type Token } from './keys.js';
import type { Mode, Module } from './module.js';
import { chainOf, HotMap, type Entry, type Lookup } from './runtime/hot-map.js';
import { resolveHere } from './runtime/resolve.js';
import { Runner, type LifecycleEvent } from './runtime/runner.js';
import { Runtime } from './runtime/runtime.js';
import { OpenScope, seedIn, type Scope, type ScopeHost } from './runtime/scope.js';
import type { ConfigSource } from './settings/read.js';
import { Findings } from './wiring/findings.js';
import { Linker } from './wiring/linker.js';
import { Env, Node } from './wiring/node.js';
import { Recording } from './wiring/record.js';
import { Registry } from './wiring/registry.js';

export interface InjectorOptions {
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
  onEvent?: ((event: LifecycleEvent) => void) | undefined;
}

export interface StartOptions {
  /** Starts just what these keys need. */
  only?: Deps | undefined;
  /** For the whole start; 60 seconds by default. */
  timeoutMs?: number | undefined;
}

export interface StopOptions {
  /** For each hook; 30 seconds by default. */
  timeoutMs?: number | undefined;
}

export interface Injector {
  get<T>(key: Key<T>): T;
  /** If it fails, it stops all that had started before it rejects. */
  start(options?: StartOptions): Promise<void>;
  /** Stops dependents before their dependencies. Calling it again gives the same promise. */
  stop(options?: StopOptions): Promise<void>;
  createScope(): Scope;
  /** An injector that adds bindings to these. It is held until it or its parent stops. */
  createChild(options: Pick<InjectorOptions, 'modules' | 'overrides' | 'config'>): Injector;
  graph(): Graph;
  /** Every installed module, with its validated settings. They may hold secrets. */
  modules(): { module: Module; settings: unknown }[];
}

/** The injector itself, for code that opens scopes. What it gets is not checked at wiring. */
export const Injector: Token<Injector> = key('Injector');

class CheckedInjector implements Injector {
  readonly #nodes = new HotMap(
    (key) => this.#find(key),
    (hot) => this.#shortenGet(hot),
  );
  readonly #options: InjectorOptions;
  readonly #registry: Registry;
  readonly #linker: Linker;
  readonly #runner: Runner;
  readonly #host: ScopeHost;
  #starting: Promise<void> | undefined;
  #startedAll = false;
  #ownGet: unknown = CheckedInjector.prototype.get;

  constructor(options: InjectorOptions, parent?: CheckedInjector) {
    const { modules, overrides = [], config, source, mode = 'dev', root = process.cwd() } = options;
    if (!['dev', 'test', 'prod'].includes(mode)) {
      throw new TenonError('INVALID_MODE', `The mode must be dev, test or prod, not "${mode}".`);
    }
    const above = parent && parent.#registry;
    const runtime = new Runtime(() => this.#nodes.clear(), above?.runtime.family);
    const plan = { modules, overrides, config, source, mode, root, skip: options.skip };
    const recording = new Recording(plan, new Env(above?.recording.env), above?.recording);
    const provide = (key: Key, value: unknown): unknown =>
      recording.env.bound.set(
        key,
        new Node(runtime, key, 'value', 'singleton', recording.env).holding(value),
      );
    provide(Injector, this);
    if (!parent) provide(Logger, silentLogger);
    const findings = new Findings(recording);
    this.#options = options;
    this.#registry = new Registry(runtime, recording, findings, above);
    this.#linker = new Linker(this.#registry, findings);
    this.#linker.linkAll();
    this.#runner = new Runner(runtime, mode === 'prod', options.onEvent, parent && parent.#runner);
    const seeds = new HotMap((key) => seedIn(this.#registry.seeds, key));
    this.#host = { runtime, nodes: this.#nodes, seeds };
  }

  get<T>(key: Key<T>): T {
    const node = this.#nodes.get(key);
    return (node.ready === true ? node.value : resolveHere(node)) as T;
  }

  /** A busy injector gets a `get` of its own, which goes from a key straight to its singleton. */
  #shortenGet(hot: Entry<Node>[]): void {
    // Leaves a test's spy in place.
    if (this.get !== this.#ownGet) return;
    const plain = CheckedInjector.prototype.get.bind(this) as Lookup;
    // A parent's singletons are left out, since they stay ready after this injector stops.
    const built = hot.filter(({ value }) => value.ready && value.runtime === this.#host.runtime);
    this.#ownGet = chainOf(built, '&&$.ready===true?$.value', plain);
    Reflect.set(this, 'get', this.#ownGet);
  }

  #find(key: unknown): Node {
    const node = this.#linker.linkKey(key).target;
    if (this.#host.runtime.phase === 'stopped' && node.state !== 'stopped') {
      throw new TenonError('STOPPED', `${nameOf(key)} was asked for after stop.`);
    }
    return node;
  }

  start({ only, timeoutMs = 60_000 }: StartOptions = {}): Promise<void> {
    const run = async (): Promise<void> => {
      const nodes = only?.map((key) => this.#linker.linkKey(key));
      await detached(() => this.#runner.start(nodes, timeoutMs));
    };
    if (this.#startedAll && this.#host.runtime.phase === 'live') return this.#starting!;
    this.#startedAll = !only;
    return (this.#starting = this.#starting ? this.#starting.then(run, run) : run());
  }

  stop({ timeoutMs = 30_000 }: StopOptions = {}): Promise<void> {
    return detached(() => this.#runner.stop(timeoutMs));
  }

  createScope(): Scope {
    return new OpenScope(this.#host);
  }

  createChild(options: Pick<InjectorOptions, 'modules' | 'overrides' | 'config'>): Injector {
    return new CheckedInjector({ ...this.#options, overrides: [], ...options }, this);
  }

  graph(): Graph {
    return graphOf(this.#host.runtime.nodes);
  }

  modules(): { module: Module; settings: unknown }[] {
    const installed = [...this.#registry.recording.installed.values()];
    return installed.map(({ module, settings }) => ({ module, settings }));
  }
}

/** Checks every module's settings and the whole graph, and builds nothing. Throws `WiringError`. */
export function createInjector(options: InjectorOptions): Injector {
  return new CheckedInjector(options);
}
