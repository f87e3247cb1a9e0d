import { Command } from 'ioredis';
import type { Client } from './client.js';
import { beforeSend, sendBare } from './internals.js';

const CHECK_MS = 1000;
const CHANGE = /^([ps]?)(un)?subscribe$/i;

interface Channel {
  readonly name: string | Buffer;
  confirmed: boolean;
}

const idOf = (name: string | Buffer): string => Buffer.from(name).toString('latin1');

/**
 * ioredis subscribes again once after a reconnect, and forgets its channels if that is cut short.
 * This keeps its own list. Each second it repeats one subscription, whose answer counts all that the
 * server has, and so also shows whether an idle connection is still alive.
 */
export class Subscriptions {
  /** By the command that subscribes to them. */
  readonly #channels = new Map<string, Map<string, Channel>>();
  readonly #own = new WeakSet<Command>();
  #timer: NodeJS.Timeout | undefined;
  #checking = false;
  #unanswered = 0;

  constructor(
    private readonly client: Client,
    private readonly onError: (error: Error) => void,
  ) {
    beforeSend(client, (command) => this.#note(command));
    client.on('ready', this.#check).on('end', () => {
      this.#channels.clear();
      clearInterval(this.#timer);
      this.#timer = undefined;
    });
  }

  #note(command: Command): void {
    const change = command.name.length > 8 && CHANGE.exec(command.name);
    if (!change || this.#own.has(command) || this.client.status === 'end') return;
    const kind = `${change[1]!.toLowerCase()}subscribe`;
    // A cluster has a connection for each shard's channels, and checks those itself.
    if (kind === 'ssubscribe' && this.client.isCluster) return;
    const channels = this.#channels.get(kind) ?? this.#channels.set(kind, new Map()).get(kind)!;
    const names = command.args.map((arg) => (Buffer.isBuffer(arg) ? arg : String(arg)));
    if (change[2]) {
      if (!names.length) channels.clear();
      for (const name of names) channels.delete(idOf(name));
      return;
    }
    const asked = names.map((name) => {
      const id = idOf(name);
      return channels.get(id) ?? channels.set(id, { name, confirmed: false }).get(id)!;
    });
    command.promise.then(
      () => asked.forEach((channel) => (channel.confirmed = true)),
      () => {},
    );
    this.#timer ??= setInterval(this.#check, CHECK_MS).unref();
  }

  readonly #check = (): void => {
    if (this.#checking || !this.#timer || this.client.status !== 'ready') return;
    this.#checking = true;
    // The server counts shard channels apart from the others.
    Promise.all([this.#restore(['subscribe', 'psubscribe']), this.#restore(['ssubscribe'])])
      .then(() => (this.#unanswered = 0), this.#failed)
      .finally(() => (this.#checking = false));
  };

  async #restore(kinds: string[]): Promise<void> {
    const wanted = (): [string, string | Buffer][] =>
      kinds.flatMap((kind) =>
        [...(this.#channels.get(kind)?.values() ?? [])]
          .filter(({ confirmed }) => confirmed)
          .map(({ name }): [string, string | Buffer] => [kind, name]),
      );
    const all = wanted();
    if (!all.length || Number(await this.#send(...all[0]!)) >= all.length) return;
    await Promise.all(wanted().map((one) => this.#send(...one)));
  }

  /** As a bare command, since the name of a shard channel already has the `keyPrefix`. */
  #send(kind: string, name: string | Buffer): unknown {
    const command = new Command(kind, [name]);
    this.#own.add(command);
    return sendBare(this.client, command);
  }

  readonly #failed = (error: Error): void => {
    const { client } = this;
    this.onError(error);
    if (!client.isCluster || client.status !== 'ready' || !/timed out/.test(error.message)) return;
    // Only a new start makes a cluster leave a silent subscriber. One timeout may be a busy spell.
    if (++this.#unanswered % 2 === 0) client.disconnect(true);
  };
}
