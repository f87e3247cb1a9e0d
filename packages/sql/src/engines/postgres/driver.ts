import { importDriver } from '@tenon/core/kit';
import type { Client, ClientConfig } from 'pg';
import type { Settings } from '../../settings.js';
import type { Driver, Opening } from '../driver.js';
import { serverOf } from '../server.js';
import { POSTGRES } from './dialect.js';
import { ParameterTypes } from './hints/parameter-types.js';
import { checkInternals, requireChannelBinding } from './internals.js';
import { PostgresLink, type Shared } from './link.js';
import { PostgresSession } from './session.js';
import { parserOf } from './values.js';

// PgBouncer and Supavisor have no code of their own for this.
const POOLER_IS_FULL = /no more connections allowed|max client(s| connections) reached/i;

export async function openDriver(settings: Settings, opening: Opening): Promise<Driver> {
  const server = await serverOf(settings, opening, true);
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
    ...POSTGRES,
    embedded: false,
    secrets: server.secrets,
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
      checkInternals(client, pg.Query);
      if (parsed.channelBinding) requireChannelBinding(client);
      return new PostgresLink(client, shared);
    },
  };
}
