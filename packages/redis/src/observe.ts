import { captureAmbient, DB_METRICS, observer } from '@tenon/core/kit';
import { Command, type Redis } from 'ioredis';
import type { Client } from './client.js';
import { beforeSend, onSettled } from './internals.js';

// A command that is queued or redirected is sent again.
const seen = new WeakSet<Command>();
// These the driver sends by itself, to set a connection up or to learn a cluster's shape.
const ROUTINE = new Set(['hello', 'auth', 'client', 'info', 'select', 'cluster', 'quit']);

const callers = new WeakMap<Command, ReturnType<typeof captureAmbient>>();

/** With `enableAutoPipelining`, the commands of many callers are sent in the first one's context. */
function noteCallers(client: Client): void {
  const pipeline = client.pipeline.bind(client);
  client.pipeline = (commands) => {
    const batch = pipeline(commands);
    beforeSend(batch, (command) => void callers.set(command, captureAmbient()));
    return batch;
  };
}

/** Gives each command a span that has its name alone. Keys are users' values, too. */
export function observeCommands(client: Client, name: string): void {
  let builtIn: Set<string> | undefined;
  const follow = (command: Command): void => {
    const watching = observer();
    if (!watching || !(command instanceof Command) || seen.has(command)) return;
    seen.add(command);
    const given = command.name.toLowerCase();
    if (ROUTINE.has(given)) return;
    builtIn ??= new Set([...client.getBuiltinCommands(), 'multi', 'exec']);
    const verb = builtIn.has(given) ? given.toUpperCase() : undefined;
    const { host, port, db, sentinels } = (client as Redis).options;
    const isFixed = !client.isCluster && !sentinels;
    const span = watching.begin({
      name: verb ?? 'redis',
      kind: 'client',
      duration: DB_METRICS.duration,
      labels: {
        'db.system.name': 'redis',
        'db.operation.name': verb,
        'db.namespace': String(db ?? 0),
        'server.address': isFixed ? host : undefined,
        'server.port': isFixed ? port : undefined,
        'tenon.instance': name,
      },
    });
    onSettled(command, (error) => (error ? span?.end(error) : span?.end()));
  };
  const isBatching = client.options.enableAutoPipelining;
  if (isBatching) noteCallers(client);
  beforeSend(client, (command) => {
    const asCaller = isBatching && callers.get(command);
    if (asCaller) asCaller(() => follow(command));
    else follow(command);
  });
}
