import type { Server } from 'node:http';
import { Server as Listener, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Requests } from './requests.js';

// A request may be on its way over a connection that looks idle. Closing it then would fail it.
const IDLE_GRACE_MS = 250;
const POLL_MS = 10;

/** The open sockets of a server. */
export class Connections {
  readonly #sockets = new Set<Socket>();

  constructor(private readonly server: Server) {
    server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.once('close', () => this.#sockets.delete(socket));
    });
  }

  /** Stops accepting, and waits for requests and sockets to end. Gives the number of requests cut off. */
  async drain(requests: Requests, timeout: number): Promise<number> {
    const { server } = this;
    const began = performance.now();
    // The HTTP server's own `close` would drop idle connections at once.
    if (server.listening) Listener.prototype.close.call(server);
    for (
      let waited = 0;
      (this.#sockets.size || requests.count) && waited < timeout;
      waited = performance.now() - began
    ) {
      if (waited >= IDLE_GRACE_MS) {
        server.closeIdleConnections?.();
        // Node does not count a connection that has sent nothing as idle.
        for (const socket of this.#sockets) if (!socket.bytesRead) socket.destroy();
      }
      await sleep(POLL_MS);
    }
    const cut = requests.count;
    for (const socket of this.#sockets) socket.destroy();
    // This ends the timer with which Node checks its connections.
    server.close(() => {});
    return cut;
  }
}
