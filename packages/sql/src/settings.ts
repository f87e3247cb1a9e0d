import { asDeadline, asMillis, driverOptions, secret } from '@tenon/core/kit';
import { z } from 'zod';
import type { PasswordSource } from './password.js';
import { engineOf, faultInUrl, isEmbedded, withoutJdbc } from './url/engines.js';
import { readUrl } from './url/read.js';
import { Refusal, type Limit } from './url/parameters.js';

const amount = z.union([z.number(), z.string()]);
const duration = amount.transform(asMillis);
const deadline = amount.transform(asDeadline);

/** Each holds if neither its setting nor the URL gives a value, so the fields only describe them. */
const DEFAULTS: Record<Limit, number> = {
  'pool.max': 10,
  // Longer than connectTimeout, so that a caller hears why connecting failed.
  'pool.acquireTimeout': 10_000,
  connectTimeout: 5000,
  statementTimeout: 30_000,
};
const amountOf = (limit: Limit) => amount.meta({ default: DEFAULTS[limit] });

// Those that take text which may look like a number, and those that a variable cannot spell.
const text = z.string().nullish();
const options: z.ZodType<Record<string, unknown>, Record<string, unknown>> = z
  .looseObject({
    user: text,
    username: text,
    database: text,
    application_name: text,
    fallback_application_name: text,
    query_timeout: z.unknown(),
    lock_timeout: z.unknown(),
    idle_in_transaction_session_timeout: z.unknown(),
  })
  .partial()
  .meta(driverOptions());

const tls = z.strictObject({
  /** Each of these three is PEM text, or the path of a file that holds it. */
  ca: z.string().optional(),
  cert: z.string().optional(),
  key: secret(z.string()).optional(),
  passphrase: secret(z.string()).optional(),
  rejectUnauthorized: z.boolean().default(true),
});

function faultOf(url: string): string | undefined {
  try {
    const fault = faultInUrl(url);
    if (!fault && !isEmbedded(url)) readUrl(url);
    return fault;
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

const url = z
  .string()
  .overwrite(withoutJdbc)
  .superRefine((url, issues) => {
    const fault = faultOf(url);
    if (fault) issues.addIssue(fault);
  });

const passwordSource = z.custom<PasswordSource>((value) => typeof value === 'function');

const fields = z.strictObject({
  url,
  /** A way to the same PostgreSQL server past its pooler, for `listen`. */
  listenUrl: url.optional(),
  /** A server on which `tenon check --sql` and `tenon types` may make and drop a database. */
  scratchUrl: url.optional(),
  /** These two replace the ones in the URL, and need no escaping. */
  username: z.string().optional(),
  password: secret(z.string()).optional(),
  /** A file that holds the password. It is read for each new connection. */
  passwordPath: z.string().min(1).optional(),
  tls: z.union([z.boolean(), tls]).optional(),
  /** Whether a pooler such as PgBouncer is in the way. Unset, each connection finds out. */
  pooler: z.boolean().optional(),
  /** On MySQL, refuses a value that does not fit its column, whatever the server's `sql_mode`. */
  strict: z.boolean().default(true),
  pool: z
    .strictObject({
      max: z.int().min(1).meta({ default: DEFAULTS['pool.max'] }).optional(),
      acquireTimeout: amountOf('pool.acquireTimeout').transform(asDeadline).optional(),
      // Shorter than the time after which load balancers tend to drop a quiet connection.
      idleTimeout: deadline.prefault('1m'),
    })
    .prefault({}),
  connectTimeout: amountOf('connectTimeout').transform(asDeadline).optional(),
  statementTimeout: amountOf('statementTimeout').transform(asMillis).optional(),
  closeTimeout: duration.prefault('5s'),
  slowQuery: duration.prefault('1s'),
  migrations: z
    .strictObject({
      dir: z.string().min(1).optional(),
      /** Unset, it is on in every mode but prod. */
      auto: z.boolean().optional(),
      // Building an index on a large table takes far longer than any query should.
      statementTimeout: duration.prefault('1h'),
      lockTimeout: deadline.prefault('10m'),
    })
    .prefault({}),
  /** Passed to the driver. */
  options: options.default({}),
});

// A function cannot come from a config file. With the module, it is bound as `DatabasePassword`.
const fieldsInCode = fields.extend({
  password: secret(z.union([z.string(), passwordSource])).optional(),
});

type Given = z.output<typeof fieldsInCode>;

function refuseConflicts(settings: Given, issues: z.RefinementCtx): void {
  for (const [path, message] of conflicts(settings)) {
    issues.addIssue({ code: 'custom', path: path.split('.'), message });
  }
}

/** The schema of one database, which also refuses settings that contradict its URL. */
export const instanceSettings = fieldsInCode.superRefine(refuseConflicts).transform(withLimits);

export const settings = z.record(
  z.string(),
  fields.superRefine(refuseConflicts).transform(withLimits),
);

/** The settings of one database, as `db.<name>` or `openDatabase` takes them. */
export type DatabaseSettings = z.input<typeof instanceSettings>;
export type Settings = z.output<typeof instanceSettings>;

function* conflicts(settings: Given): Generator<[path: string, message: string]> {
  const { url, listenUrl, tls, pool } = settings;
  if (settings.password !== undefined && settings.passwordPath) {
    yield ['passwordPath', 'cannot be set together with password. Keep one of them.'];
  }
  if (listenUrl && ![url, listenUrl].every((one) => engineOf(one)?.pg && !isEmbedded(one))) {
    yield ['listenUrl', 'needs both itself and url to start with postgres://'];
  }
  const scratch = engineOf(settings.scratchUrl ?? '');
  if (scratch && (scratch.embedded || scratch.dialect !== engineOf(url)?.dialect)) {
    yield ['scratchUrl', 'must name a PostgreSQL or MySQL server, of the same kind as url.'];
  }
  if (isEmbedded(url) || faultOf(url)) return;
  const parsed = readUrl(url);
  const clash = 'contradicts a parameter of the URL. Keep one of them.';
  const lax = typeof tls === 'object' && !tls.rejectUnauthorized;
  const twice = (['ca', 'cert', 'key', 'passphrase'] as const).some(
    (field) => typeof tls === 'object' && tls[field] && parsed.tls[field],
  );
  const checked = parsed.tls.check && parsed.tls.check !== 'nothing';
  if (tls !== undefined && (parsed.tls.on === !tls || parsed.tls.native)) yield ['tls', clash];
  else if (twice || (lax && checked)) yield ['tls', clash];
  if (settings.pooler !== undefined && parsed.pooler === !settings.pooler) yield ['pooler', clash];
  const set = { ...settings, 'pool.max': pool.max, 'pool.acquireTimeout': pool.acquireTimeout };
  for (const [limit, value] of Object.entries(parsed.limits) as [Limit, number][]) {
    if (set[limit] !== undefined && set[limit] !== value) yield [limit, clash];
  }
}

type Limits = {
  pool: { max: number; acquireTimeout: number };
  connectTimeout: number;
  statementTimeout: number;
};

/** Fills in the limits that were not set, from the URL or else from the defaults. */
function withLimits<T extends Given>(given: T): T & Limits {
  const limits = { ...DEFAULTS, ...(!isEmbedded(given.url) && readUrl(given.url).limits) };
  return {
    ...given,
    pool: {
      ...given.pool,
      max: given.pool.max ?? limits['pool.max'],
      acquireTimeout: given.pool.acquireTimeout ?? limits['pool.acquireTimeout'],
    },
    connectTimeout: given.connectTimeout ?? limits.connectTimeout,
    statementTimeout: given.statementTimeout ?? limits.statementTimeout,
  };
}
