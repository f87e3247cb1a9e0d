import { importDriver } from '@tenon/core/kit';
import type { Connection, ConnectionOptions } from 'mysql2';
import type { Settings } from '../../settings.js';
import type { Driver, Opening } from '../driver.js';
import { serverOf } from '../server.js';
import { wasCancelled } from './canceller.js';
import { checkInternals, holdToHost } from './internals.js';
import { MysqlLink } from './link.js';
import { cannotStore, MysqlValues } from './values.js';

const ERRORS: Record<string, number[]> = {
  SQL_UNIQUE_VIOLATION: [1022, 1062, 1169, 1586],
  SQL_FOREIGN_KEY_VIOLATION: [1216, 1217, 1451, 1452],
  SQL_NOT_NULL_VIOLATION: [1048, 1364],
  SQL_CHECK_VIOLATION: [3819, 4025],
  SQL_DEADLOCK: [1213],
  SQL_SERIALIZATION_FAILURE: [1020],
  SQL_READ_ONLY: [1792, 1836, 1874],
  SQL_TIMEOUT: [1205, 1969, 3024, 3572],
  SQL_CONNECTION: [1053, 1153, 1927, 4031],
};
const OPTION_PREVENTS = 1290;
/** The server, or this user, has all the connections that it may. */
const FULL = [1040, 1203, 1226];
const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1)$/i;

function codeOf(error: unknown): string | undefined {
  const { errno = 0, fatal } = error as { errno?: number; fatal?: boolean };
  if (fatal) return 'SQL_CONNECTION';
  if (wasCancelled(error)) return 'SQL_TIMEOUT';
  if (errno === OPTION_PREVENTS && /read.only/.test(String(error))) return 'SQL_READ_ONLY';
  return Object.keys(ERRORS).find((code) => ERRORS[code]!.includes(errno));
}

function explain(error: unknown): string | undefined {
  if ((error as { code?: string }).code !== 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return undefined;
  return "the server takes this user's password only encrypted. Set tls, or put the server's public key in options.serverPublicKey. On a network that you trust, add ?allowPublicKeyRetrieval=true to the URL.";
}

export async function openDriver(settings: Settings, opening: Opening): Promise<Driver> {
  const server = await serverOf(settings, opening);
  const { default: mysql } = await importDriver('mysql2', () => import('mysql2'));
  const { tls, parsed } = server;
  const { ssl, password: _, uri: __, ...options } = settings.options;
  // mysql2 checks the certificate's name only when asked.
  const verifyIdentity = !!tls && tls.rejectUnauthorized !== false && !tls.checkServerIdentity;
  const profile = !ssl && typeof parsed.tls.native === 'string' && parsed.tls.native;
  const { host = 'localhost' } = { ...server.address, ...options } as { host?: string };
  const config = {
    supportBigNumbers: true,
    dateStrings: ['DATE'],
    timezone: 'Z',
    // The server allows about 16,000 in all, and mysql2 would let each connection keep that many.
    maxPreparedStatements: 200,
    // The pool has its own deadline, and clears it.
    connectTimeout: 0,
    // No server may ask for a local file.
    flags: ['-LOCAL_FILES'],
    // It would take a stack trace for each statement.
    trace: false,
    // Without TLS, MySQL 8 wants the password encrypted with a key that it sends. Anyone on the
    // way could send their own, so mysql2 refuses. Within this machine there is nobody on the way.
    allowPublicKeyRetrieval: LOOPBACK.test(host),
    ...server.address,
    ...options,
    ssl: ssl || profile || (tls && { verifyIdentity, ...tls }),
  } as ConnectionOptions;
  const values = new MysqlValues(mysql.TypedParameter, config);
  const dial = (password: string | undefined): Connection => {
    const native = mysql.createConnection({ ...config, password } as ConnectionOptions);
    checkInternals(native.on('error', () => {}));
    holdToHost(native, profile ? verifyIdentity : undefined);
    return native;
  };
  const another = async (): Promise<Connection> => dial(await server.password());
  return {
    dialect: 'mysql',
    system: 'mysql',
    // It cannot turn read-only midway, so a savepoint's `readOnly` has no effect.
    transactions: {
      begin: ({ isolation, readOnly }) => [
        ...(isolation ? [`set transaction isolation level ${isolation}`] : []),
        `start transaction${readOnly ? ' read only' : ''}`,
      ],
      commit: ['commit'],
    },
    embedded: false,
    cannotStore,
    secrets: server.secrets,
    codeOf,
    explain,
    isFull: (error) => FULL.includes((error as { errno: number }).errno),
    password: server.password,
    connect: (onLost, password) =>
      new MysqlLink(dial(password).on('error', onLost), values, settings, another),
  };
}
