// Every use of the driver's private members. Each ends a wait that nothing public can end.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { TenonError } from '@tenon/core';
import { MongoNetworkError, type MongoClient } from 'mongodb';

type ConnectionClass = new (socket: Socket, options: unknown) => object;

function driverConnection(): ConnectionClass | undefined {
  try {
    const load = createRequire(import.meta.url);
    return (load('mongodb/lib/cmap/connection.js') as { Connection?: ConnectionClass }).Connection;
  } catch {
    return undefined;
  }
}

const topologyOf = (client: MongoClient): { close?(): void } | undefined =>
  Reflect.get(client, 'topology');

/**
 * One client's sockets. A large write to a silent server waits for ever, and a handshake outlives
 * `close`. The driver's internal `connectionType` option reaches both.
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

  /** Throws if a connected client lacks what this file uses. Gives false in a bundle. */
  check(client: MongoClient, name: string): boolean {
    const watching = 'connectionType' in this.options;
    if (topologyOf(client)?.close && (!watching || this.open.size)) return watching;
    const message = `${name}: this version of mongodb has changed how it holds its sockets. Upgrade @tenon/mongodb, or install an earlier mongodb.`;
    throw new TenonError('MONGODB_UNSUPPORTED_DRIVER', message);
  }

  /** Call it before `client.close()`. Gives the function that ends a close which gets no answer. */
  destroyerOf(client: MongoClient): () => void {
    const topology = topologyOf(client);
    return () => {
      topology?.close?.();
      for (const socket of this.open) socket.destroy();
    };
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
