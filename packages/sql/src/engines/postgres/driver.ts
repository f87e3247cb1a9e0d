import { importDriver } from '@tenon/core/kit';
import type { Client, ClientConfig } from 'pg';
import type { Settings } from '../../settings.js';
import type { Driver } from '../driver.js';
import { ParameterTypes } from './hints/parameter-types.js';
import { postgresCode } from './answers.js';
import { PostgresLink, type Shared } from './link.js';
import { PostgresSession } from './session.js';
import { parserOf } from './values.js';
import type { Server } from '../server.js';

// PgBouncer and Supavisor have no code of their own for this.
const POOLER_IS_FULL = /no more connections allowed|max client(s| connections) reached/i;

export async function postgresDriver(server: Server, settings: Settings): Promise<Driver> {
  const { default: pg } = await importDriver('pg', () => import('pg'));
  const { tls, parsed } = server;
  const { ssl, password: _, connectionString: __, ...options } = settings.options;
  const config = {
    keepAlive: true,
    types: { getTypeParser: parserOf },
    ...options,
    ...server.address,
  } as ClientConfig;
  const shared: Shared = {
    Query: pg.Query,
    types: new ParameterTypes(),
    session: new PostgresSession(parsed.searchPath),
    timeout: settings.statementTimeout,
    pooler: settings.pooler ?? parsed.pooler,
    writable: !!parsed.writable,
  };
  return {
    dialect: 'postgres',
    embedded: false,
    secrets: server.secrets,
    codeOf: postgresCode,
    isFull: (error) =>
      (error as { code?: string }).code === '53300' || POOLER_IS_FULL.test(String(error)),
    password: server.password,
    connect(onLost, password) {
      const client: Client = new pg.Client({
        ...config,
        // pg hides the key of the object that it is given, so each client gets its own.
        // For an IP address, an older pg would hold the certificate to "localhost" without `host`.
        ssl: (tls
          ? { host: config.host, ...tls, ...(typeof ssl === 'object' && ssl) }
          : (parsed.tls.on ?? ssl ?? tls)) as never,
        password,
      }).on('error', onLost);
      if (parsed.channelBinding) requireChannelBinding(client);
      return new PostgresLink(client, shared);
    },
  };
}

/** pg uses channel binding where it is offered, but would also log in without. */
function requireChannelBinding({ connection }: Client): void {
  let bound = false;
  const refuse = (): void =>
    void connection.stream.destroy(new Error('the server does not offer channel binding'));
  connection
    .on('authenticationCleartextPassword', refuse)
    .on('authenticationMD5Password', refuse)
    .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
    })
    .on('authenticationSASLFinal', () => (bound = true))
    .on('authenticationOk', () => bound || refuse());
}
