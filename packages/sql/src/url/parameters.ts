/** What a URL says about TLS. */
export interface ParsedTls {
  on?: boolean;
  /** How much of the certificate is checked. Unset, all of it is. */
  check?: 'nothing' | 'authority' | 'all';
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: string;
  /** mysql2's own `ssl`: its options, or the name of a profile. */
  native?: object | string;
}

/** All that a server's URL asks for, in Tenon's terms. */
export interface ParsedUrl {
  user?: string;
  password?: string;
  /** Options for the driver, the address among them. */
  readonly driver: Record<string, unknown>;
  readonly tls: ParsedTls;
  /** Settings that the URL gives, in milliseconds or connections. */
  readonly limits: Partial<Record<Limit, number>>;
  searchPath?: string;
  pooler?: boolean;
  channelBinding?: boolean;
  /** Only a server that takes writes will do. */
  writable?: boolean;
}

export type Limit = 'connectTimeout' | 'statementTimeout' | 'pool.max' | 'pool.acquireTimeout';

/** Notes what one parameter asks for, or throws a `Refusal`. */
export type Reader = (value: string, parsed: ParsedUrl) => unknown;

/** Why a parameter cannot be honoured. It never quotes the value. */
export class Refusal extends Error {}

export function refuse(why: string): never {
  throw new Refusal(why);
}

/** Picks by a value, whatever its case and whether it is written with `-` or `_`. */
export function choice<T>(value: string, choices: Record<string, T>): T {
  const word = value.toLowerCase().replaceAll('_', '-');
  if (Object.hasOwn(choices, word)) return choices[word]!;
  return refuse(`must be ${Object.keys(choices).join(' or ')}`);
}

export const flag = (value: string): boolean =>
  choice(value || 'true', { true: true, false: false, 1: true, 0: false });

export const whole = (value: string): number =>
  /^\d{1,10}$/.test(value) ? Number(value) : refuse('must be a whole number');

/** Accepts only the values that ask for what Tenon does anyway. */
export const only =
  (...values: string[]): Reader =>
  (value) =>
    choice(value, Object.fromEntries(values.map((one) => [one, true])));

const LONGEST_MS = 2 ** 31 - 1;

/** A deadline in some unit, where 0 means none. */
export const deadline =
  (limit: Limit, unit: number): Reader =>
  (value, { limits }) =>
    (limits[limit] = Math.min(whole(value) * unit || LONGEST_MS, LONGEST_MS));

export function wantTls(tls: ParsedTls, on: boolean, check?: ParsedTls['check']): void {
  if (tls.on === !on || (check && tls.check && check !== tls.check)) {
    refuse('contradicts another TLS parameter');
  }
  tls.on = on;
  if (check) tls.check = check;
}

export const pem =
  (field: 'ca' | 'cert' | 'key' | 'passphrase'): Reader =>
  (value, { tls }) =>
    (tls[field] = value || refuse('is empty'));

const useInstead = (setting: string) => () => refuse(`is not supported. Set ${setting} instead`);

/** The parameters that mean the same on both servers, most of them Prisma's. */
export const COMMON: Record<string, Reader> = {
  user: (value, parsed) => value && (parsed.user = value),
  password: (value, parsed) => value && (parsed.password = value),
  sslca: pem('ca'),
  sslrootcert: (value, parsed) =>
    value === 'system' ? wantTls(parsed.tls, true, 'all') : pem('ca')(value, parsed),
  sslcert: pem('cert'),
  sslkey: pem('key'),
  sslpassword: pem('passphrase'),
  sslaccept: (value, { tls }) =>
    wantTls(
      tls,
      true,
      choice(value, { strict: 'all', 'accept-invalid-certs': 'nothing' } as const),
    ),
  sslidentity: useInstead('tls.cert and tls.key'),
  connect_timeout: deadline('connectTimeout', 1000),
  pool_timeout: deadline('pool.acquireTimeout', 1000),
  connection_limit: (value, { limits }) =>
    (limits['pool.max'] = whole(value) || refuse('must be at least 1')),
  socket_timeout: useInstead('statementTimeout'),
  socketTimeout: useInstead('statementTimeout'),
  tcpKeepAlive: only('true'),
};
