import {
  choice,
  COMMON,
  deadline,
  flag,
  only,
  pem,
  refuse,
  wantTls,
  type Reader,
  type ParsedTls,
} from '../../url/parameters.js';

function jsonOrText(value: string): unknown {
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

/** mysql2's own options, which it reads from a URL as JSON. */
const PASSED_ON = `allowPublicKeyRetrieval bigNumberStrings charset charsetNumber compress
  connectAttributes dateStrings debug decimalNumbers disableEval enableCleartextPlugin
  enableKeepAlive gracefulEnd insecureAuth jsonStrings keepAliveInitialDelay localAddress
  maxAllowedPacket maxPreparedStatements multipleStatements namedPlaceholders nestTables
  noBackslashEscapes password1 password2 password3 pipelining rowsAsArray serverPublicKey
  socketPath stringifyObjects trace typeCast`.split(/\s+/);

type Mode = readonly [on: boolean, check?: ParsedTls['check']];

const mode =
  (modes: Record<string, Mode>): Reader =>
  (value, { tls }) =>
    wantTls(tls, ...choice(value, modes));

// As on PostgreSQL, a mode that allows TLS requires it, and checks the whole certificate.
const sslMode = mode({
  disabled: [false],
  disable: [false],
  preferred: [true],
  required: [true],
  require: [true],
  trust: [true, 'nothing'],
  'verify-ca': [true, 'authority'],
  'verify-identity': [true, 'all'],
  'verify-full': [true, 'all'],
});

const utc = only('z', 'utc', '+00:00', ' 00:00');

/** The parameters of mysql2, the mysql client, Prisma and JDBC that can be honoured. */
export const MYSQL_PARAMETERS: Record<string, Reader> = {
  ...COMMON,
  ...Object.fromEntries(
    PASSED_ON.map((name): [string, Reader] => [
      name,
      (value, { driver }) => (driver[name] = jsonOrText(value)),
    ]),
  ),
  socket: (value, { driver }) => (driver.socketPath = value),
  connectTimeout: deadline('connectTimeout', 1),
  connectionLimit: COMMON.connection_limit!,
  ssl(value, { tls }) {
    if (/^(true|false|1|0|)$/i.test(value)) return wantTls(tls, flag(value));
    const given = jsonOrText(value);
    if (given !== 'Amazon RDS' && (typeof given !== 'object' || !given)) {
      refuse('must be true, false, Amazon RDS or a JSON object');
    }
    const lax = (given as { rejectUnauthorized?: unknown }).rejectUnauthorized === false;
    wantTls(tls, true, lax ? 'nothing' : undefined);
    tls.native = given;
  },
  tls: mode({ true: [true], false: [false], preferred: [true], 'skip-verify': [true, 'nothing'] }),
  sslmode: sslMode,
  sslMode,
  'ssl-mode': sslMode,
  ssl_mode: sslMode,
  'ssl-ca': pem('ca'),
  'ssl-cert': pem('cert'),
  'ssl-key': pem('key'),
  useSSL: (value, { tls }) => wantTls(tls, flag(value)),
  requireSSL: (value, { tls }) => flag(value) && wantTls(tls, true),
  verifyServerCertificate(value, { tls }) {
    if (flag(value)) wantTls(tls, true);
    else tls.check ??= 'nothing';
  },
  timezone: utc,
  serverTimezone: utc,
  connectionTimeZone: utc,
  characterEncoding: only('utf8', 'utf-8', 'utf8mb4'),
  useUnicode: only('true'),
  supportBigNumbers: only('true'),
  parseTime: only('true'),
  waitForConnections: only('true'),
  queueLimit: only('0'),
  // Lost connections are always replaced. Heroku's add-ons write the first of these.
  reconnect: only('true'),
  autoReconnect: only('true'),
};
