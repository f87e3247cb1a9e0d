import { createApp, type App } from '@tenon/app';
import { defineModule, key, TenonError } from '@tenon/core';
import { waitAtMost } from '@tenon/core/kit';
import type { Graph, Key, Module } from '@tenon/core';
import { takenOf, type TenonModuleOptions } from './options.js';
import { NestRequest } from './request-scope.js';

/** A Nest provider that Tenon's classes take. */
class Taken {
  readonly key: Key;
  readonly arrival: Promise<void>;
  arrived = false;
  value: unknown;
  #announce!: () => void;

  constructor(readonly as: Key) {
    this.key = key(`Nest's ${as?.name}`);
    this.arrival = new Promise((resolve) => (this.#announce = resolve));
  }

  supply(value: unknown): void {
    this.value = value;
    this.arrived = true;
    this.#announce();
  }
}

/** A key that Nest's providers inject, and a singleton that stands for them in the wiring. */
interface Exposed {
  readonly key: Key;
  readonly user: Key;
}

function bindingsOf(exposed: Exposed[], taken: Taken[]): Module {
  return defineModule({
    name: 'nest-bridge',
    configure(binder) {
      binder.bindSeed(NestRequest);
      for (const one of taken) {
        binder.bind(one.as).toKey(one.key);
        binder
          .bind(one.key)
          .toFactory([], () => one.value)
          .unowned();
      }
      for (const { key, user } of exposed) binder.bind(user).toFactory([key], (_) => true);
    },
  });
}

/** The names of the keys that `start` needs, directly or not. */
function neededBy({ nodes, edges }: Graph, start: Key): Set<string> {
  const next = nodes.map((): number[] => []);
  for (const { from, to } of edges) next[from]!.push(to);
  const reached = new Set(nodes.filter(({ key }) => key === start.name).map(({ id }) => id));
  for (const id of reached) for (const to of next[id]!) reached.add(to);
  return new Set([...reached].map((id) => nodes[id]!.key));
}

/**
 * The Tenon app of one Nest app. Each side may need the other while it is being built, so an
 * exposed key starts as soon as the Nest providers that it needs are there.
 */
export class Bridge {
  #graph: Graph | undefined;

  private constructor(
    readonly app: App,
    private readonly exposed: Exposed[],
    readonly taken: Taken[],
  ) {}

  static async create(options: TenonModuleOptions): Promise<Bridge> {
    const exposed = (options.expose ?? []).map((one, i) => ({
      key: one,
      user: key(`Nest, through expose[${i}]`),
    }));
    const taken = takenOf(options).map(([as]) => new Taken(as));
    const modules = [...(options.modules ?? []), bindingsOf(exposed, taken)];
    return new Bridge(await createApp({ ...options, modules, imports: undefined }), exposed, taken);
  }

  /** Starts what the key at `expose[index]` needs, and gives its value. */
  async open(index: number): Promise<unknown> {
    const { injector } = this.app;
    const { key, user } = this.exposed[index]!;
    const { settings } = injector.modules().find(({ module }) => module.name === 'app')!;
    const { startTimeout: timeoutMs } = settings as { startTimeout: number };
    if (this.taken.length) await this.#awaitNeeds(key, user, timeoutMs);
    await injector.start({ only: [user], timeoutMs });
    return injector.get(key);
  }

  /** Starts all the rest, once Nest has built its singletons. */
  async start(): Promise<void> {
    const absent = this.taken.find(({ arrived }) => !arrived);
    if (absent) {
      const message = `Tenon takes ${absent.as.name}, which is not a singleton in Nest.`;
      return this.#fail(`${message} Bind a scoped class on ${NestRequest.name} instead.`);
    }
    await this.app.start();
  }

  async #awaitNeeds(key: Key, user: Key, timeoutMs: number): Promise<void> {
    const needed = neededBy((this.#graph ??= this.app.injector.graph()), user);
    const awaited = this.taken.filter((one) => needed.has(one.key.name));
    await waitAtMost(Promise.all(awaited.map(({ arrival }) => arrival)), timeoutMs);
    const late = awaited.find(({ arrived }) => !arrived)?.as.name;
    if (!late) return;
    await this.#fail(
      `${key.name} needs ${late}, which Nest did not build within app.startTimeout. ` +
        `${late} may be request-scoped, or may itself need ${key.name}.`,
    );
  }

  async #fail(message: string): Promise<never> {
    // Nest calls no hook of an app that failed to start. The first failure is the one to read.
    await this.app.stop().catch(() => {});
    throw new TenonError('NEST_PROVIDER_UNAVAILABLE', message);
  }
}
