import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { MongoNetworkError } from 'mongodb';

type ConnectionClass = new (socket: Socket, options: unknown) => object;

function driverConnection(): ConnectionClass | undefined {
  try {
    const load = createRequire(import.meta.url);
    return (load('mongodb/lib/cmap/connection.js') as { Connection?: ConnectionClass }).Connection;
  } catch {
    return undefined;
  }
}

/**
 * One client's sockets. The driver has two waits that nothing public can end: a large write to a
 * silent server waits for ever, and a handshake outlives `close`. Its internal `connectionType`
 * option reaches both. Where that is not to be had, as in a bundle, the client works without it.
 */
export class Sockets {
  /** To add to the client's options. */
  readonly options: object = {};
  private readonly open = new Set<Socket>();

  constructor() {
    const Connection = driverConnection();
    if (!Connection) return;
    const watch = (socket: Socket): void => this.watch(socket);
    const connectionType = class extends Connection {
      constructor(socket: Socket, options: unknown) {
        super(socket, options);
        watch(socket);
      }
    };
    this.options = { connectionType };
  }

  destroy(): void {
    for (const socket of this.open) socket.destroy();
  }

  private watch(socket: Socket): void {
    this.open.add(socket);
    socket.once('close', () => {
      this.open.delete(socket);
      // The driver closes a socket that times out, but its write listens only for these two events.
      if (!socket.listenerCount('drain')) return;
      socket.emit('error', new MongoNetworkError('the connection closed during a write'));
    });
  }
}
