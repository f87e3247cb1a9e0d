import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { findBinary, type Software } from './install.js';
import { freePort, until } from './ports.js';
import { external, launch, tempFolder, type StartOptions, type TestServer } from './server.js';

// Debian has no package for it, so it is used only where it is already installed.
const mongod: Software = { name: 'MongoDB', binaries: ['mongod'], packages: [] };

export interface MongoOptions extends StartOptions {
  /** A server with no replica set, and so no transactions. It is always the tests' own. */
  standalone?: boolean;
}

export interface MongoServer extends TestServer {
  /** False for the stand-in, which proves nothing about MongoDB itself. */
  readonly real: boolean;
}

/** What `startMongo` gives for these options, in words for a suite's title. */
export function mongoKind({ own, standalone }: MongoOptions = {}): string {
  if (process.env.MONGODB_URL && !own && !standalone) return 'the real MongoDB at MONGODB_URL';
  return findBinary(mongod, 'mongod') ? 'a real mongod' : 'the wire stand-in, NOT a real MongoDB';
}

async function initiate(url: string, host: string): Promise<void> {
  const { MongoClient } = await import('mongodb');
  const client = new MongoClient(url);
  try {
    const admin = client.db('admin');
    await admin.command({ replSetInitiate: { _id: 'tenon', members: [{ _id: 0, host }] } });
    await until(async () => (await admin.command({ hello: 1 })).isWritablePrimary, 'a primary');
  } finally {
    await client.close();
  }
}

/**
 * The server at `MONGODB_URL`, else a `mongod` of the tests' own, else the stand-in. It may be
 * shared, so each test should use a database of its own. The tests' own take `failCommand`.
 */
export async function startMongo(options: MongoOptions = {}): Promise<MongoServer> {
  const { standalone = false, own } = options;
  console.info(`MongoDB tests run on ${mongoKind(options)}.`);
  const given = external('MONGODB_URL', { own: own || standalone });
  if (given) return { ...given, real: true };

  const dir = tempFolder('mongodb');
  const port = String(await freePort());
  const url = `mongodb://127.0.0.1:${port}/test?directConnection=true`;
  const binary = findBinary(mongod, 'mongod');
  const args = ['--port', port, '--dbpath', dir, ...(standalone ? [] : ['--replSet', 'tenon'])];
  const server = await launch({
    url,
    dir,
    command: binary ?? process.execPath,
    args: binary
      ? [...args, '--bind_ip', '127.0.0.1', '--nounixsocket', '--setParameter=enableTestCommands=1']
      : [join(import.meta.dirname, 'mongo-stand-in', 'main.js'), ...args],
    // A mongod logs so much that the line can scroll out of what is kept, so the port is tried too.
    ready: (output) => output.includes('Waiting for connections') || (binary && listens(port)),
  });
  try {
    if (binary && !standalone) await initiate(url, `127.0.0.1:${port}`);
  } catch (error) {
    await server.stop();
    throw error;
  }
  return { ...server, real: binary !== undefined };
}

async function listens(port: string): Promise<boolean> {
  const socket = connect(Number(port), '127.0.0.1');
  await once(socket, 'connect').finally(() => socket.destroy());
  return true;
}
