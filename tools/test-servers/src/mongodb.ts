import { available, obtain } from './install.js';
import { initiate, launchMongo, mongodb } from './mongod.js';
import { external, type StartOptions, type TestServer } from './server.js';

const variable = 'MONGODB_URL';

export interface MongoOptions extends StartOptions {
  /** A server with no replica set, and so no transactions. It is always the tests' own. */
  standalone?: boolean;
}

/** Whether `startMongo` can give such a server: `describe.skipIf(!hasMongo())`. */
export const hasMongo = ({ own, standalone }: MongoOptions = {}): boolean =>
  available(own || standalone ? mongodb : { ...mongodb, variable });

/**
 * The server at `MONGODB_URL`, else a `mongod` of the tests' own. It may be shared, so each test
 * should use a database of its own. The tests' own take `failCommand`.
 */
export async function startMongo({ own, standalone }: MongoOptions = {}): Promise<TestServer> {
  const named = external(variable, { own: own || standalone });
  if (named) return named;

  obtain(mongodb);
  const server = await launchMongo('mongod', standalone ? [] : ['--replSet', 'tenon']);
  try {
    if (!standalone) await initiate('tenon', [server]);
  } catch (error) {
    await server.stop();
    throw error;
  }
  return server;
}
