import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { journaled } from './data.js';
import { Server } from './server.js';
import { messagesOf, parse } from './wire.js';

const text = { type: 'string' } as const;
const { port, dbpath, replSet } = parseArgs({
  options: { port: text, dbpath: text, replSet: text },
}).values;
const server = new Server(journaled(join(dbpath!, 'journal')), `127.0.0.1:${port}`, replSet);

async function serve(socket: Socket): Promise<void> {
  for await (const message of messagesOf(socket)) {
    const request = parse(message);
    const reply = server.answer(request.command);
    if (!reply) return;
    const bytes = request.answer(reply);
    if (bytes) socket.write(bytes);
  }
}

createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  serve(socket).catch((error) => console.error(`Dropped a connection: ${error}`));
}).listen(Number(port), '127.0.0.1', () => console.log('Waiting for connections'));
