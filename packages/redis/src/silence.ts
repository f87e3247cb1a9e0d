import type { Redis } from 'ioredis';

const TICK_MS = 250;

/**
 * Drops a connection that has owed an answer for `commandTimeout`. A silent server may have been
 * replaced, which only reconnecting finds out. ioredis's `socketTimeout` does much the same, but
 * sets a timer for each reply, and takes a busy spell of this process for silence.
 */
export function dropWhenSilent(client: Redis): void {
  let timer: NodeJS.Timeout | undefined;
  let bytesRead = 0;
  let silentMs = 0;
  const look = (): void => {
    const { stream, commandQueue, options } = client;
    const silent = commandQueue.length > 0 && stream.bytesRead === bytesRead;
    bytesRead = stream.bytesRead;
    silentMs = silent ? silentMs + TICK_MS : 0;
    // The first tick may have come just after the command.
    if (options.commandTimeout && silentMs - TICK_MS >= options.commandTimeout)
      stream.destroy(new Error(`The server was silent for ${options.commandTimeout} ms.`));
  };
  const rest = (): void => clearInterval(timer);
  client.on('close', rest).on('end', rest);
  client.on('connect', () => {
    rest();
    silentMs = 0;
    timer = setInterval(look, TICK_MS).unref();
  });
}
