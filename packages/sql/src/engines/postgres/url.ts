import {
  choice,
  COMMON,
  deadline,
  flag,
  only,
  refuse,
  wantTls,
  whole,
  type Reader,
} from '../../url/parameters.js';

const text =
  (option: string): Reader =>
  (value, { driver }) =>
    value && (driver[option] = value);

const number =
  (option: string): Reader =>
  (value, { driver }) =>
    (driver[option] = whole(value));

const searchPath: Reader = (value, parsed) => (parsed.searchPath = value || refuse('is empty'));

// As in pg, every mode that allows TLS requires it, and checks the whole certificate.
const MODES = {
  disable: [false],
  allow: [true],
  prefer: [true],
  require: [true],
  'verify-ca': [true],
  'verify-full': [true, 'all'],
  'no-verify': [true, 'nothing'],
} as const;

const sslmode: Reader = (value, { tls }) => {
  const [on, check] = choice<(typeof MODES)[keyof typeof MODES]>(value, MODES);
  wantTls(tls, on, check);
};

/** Tenon sets some of these on each connection, which would quietly undo them. */
const options: Reader = (value, { driver, limits }) => {
  for (const [, name, given] of value.matchAll(/(?:-c\s*|--)([\w-]+)=(\S*)/g)) {
    const setting = name!.toLowerCase().replaceAll('-', '_');
    const [, amount, unit = 'ms'] = /^(\d+)(ms|s|min|h)?$/.exec(given!) ?? [];
    if (setting === 'statement_timeout') {
      if (!amount) refuse('has a statement_timeout that is not a duration');
      limits.statementTimeout = Number(amount) * choice(unit, { ms: 1, s: 1e3, min: 6e4, h: 36e5 });
    } else if (setting === 'timezone' && !/^(etc\/)?(utc|gmt)$/i.test(given!)) {
      refuse('sets a time zone, but every connection runs in UTC');
    }
  }
  driver.options = value;
};

/** The parameters of libpq, pg, Prisma and JDBC that can be honoured. */
export const POSTGRES_PARAMETERS: Record<string, Reader> = {
  ...COMMON,
  host: text('host'),
  port: number('port'),
  dbname: text('database'),
  options,
  application_name: text('application_name'),
  ApplicationName: text('application_name'),
  fallback_application_name: text('fallback_application_name'),
  lock_timeout: number('lock_timeout'),
  idle_in_transaction_session_timeout: number('idle_in_transaction_session_timeout'),
  query_timeout: number('query_timeout'),
  statement_timeout: (value, { limits }) => (limits.statementTimeout = whole(value)),
  connectTimeout: deadline('connectTimeout', 1000),
  loginTimeout: deadline('connectTimeout', 1000),
  schema: (value, parsed) => searchPath(value && `"${value.replaceAll('"', '""')}"`, parsed),
  currentSchema: searchPath,
  search_path: searchPath,
  sslmode,
  ssl: (value, parsed) =>
    /^(true|false|1|0|)$/i.test(value) ? wantTls(parsed.tls, flag(value)) : sslmode(value, parsed),
  sslfactory: (value, { tls }) =>
    wantTls(
      tls,
      true,
      choice(value, {
        'org.postgresql.ssl.nonvalidatingfactory': 'nothing',
        'org.postgresql.ssl.defaultjavasslfactory': 'all',
      } as const),
    ),
  sslnegotiation(value, { driver, tls }) {
    driver.sslnegotiation = choice(value, { postgres: 'postgres', direct: 'direct' });
    if (driver.sslnegotiation === 'direct') wantTls(tls, true);
  },
  // It changes what sslmode means, so it is applied once all the others are read.
  uselibpqcompat: flag,
  channel_binding: channelBinding,
  channelBinding,
  target_session_attrs: (value, parsed) =>
    (parsed.writable = choice(value, { any: false, 'read-write': true, primary: true })),
  targetServerType: (value, parsed) =>
    (parsed.writable = choice(value, { any: false, primary: true, master: true })),
  pgbouncer: (value, parsed) => (parsed.pooler = flag(value)),
  client_encoding: only('utf8', 'utf-8'),
  sslsni: only('1'),
  sslcompression: only('0'),
  gssencmode: only('disable'),
  keepalives: only('1'),
  keepalives_idle: (value, { driver }) =>
    (driver.keepAliveInitialDelayMillis = whole(value) * 1000),
  prepareThreshold: only('0'),
  statement_cache_size: only('0'),
  // Labels that Supabase adds to a pooler's URL. They ask for nothing.
  supa: () => {},
  workaround: only('supabase-pooler.vercel'),
};

function channelBinding(...[value, parsed]: Parameters<Reader>): void {
  const level = choice(value, { disable: 0, prefer: 1, require: 2 });
  parsed.driver.enableChannelBinding = level > 0;
  parsed.channelBinding = level === 2;
  if (parsed.channelBinding) wantTls(parsed.tls, true);
}
