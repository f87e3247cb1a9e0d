import { isDeepStrictEqual } from 'node:util';
import { nodesOf, parseAddress, type Address, type Servers } from './address.js';
import { readParameter } from './parameters.js';

type Options = Record<string, unknown>;

/** The settings that can say the same thing twice. */
interface Given extends Servers {
  readonly sentinel?:
    | {
        name: string;
        nodes: string[];
        username?: string | undefined;
        password?: string | undefined;
      }
    | undefined;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly db?: number | undefined;
  readonly tls?: unknown;
  readonly connectTimeout?: number | undefined;
  readonly commandTimeout?: number | undefined;
  readonly options: Options;
}

export interface Endpoint {
  /** What the URLs, the settings and `options` say of each connection, under the driver's names. */
  readonly agreed: Options;
  /** Settings that cannot apply. No message quotes a value, as it may be a password. */
  readonly faults: { path: string[]; message: string }[];
}

// A command gets long enough for a busy server, and so little that an outage piles up no requests.
export const DEFAULT_TIMEOUTS = { connectTimeout: 5000, commandTimeout: 2000 };
const OF_A_NODE = [
  'username',
  'password',
  'db',
  'tls',
  'connectTimeout',
  'commandTimeout',
] as const;

/** The `options` that apply to each connection. */
const nodeOptionsOf = ({ cluster, options }: Given): Options =>
  Object(cluster ? options.redisOptions : options) as Options;

/** A timeout from wherever it is set, or else its default. It has no value if it is turned off. */
export function timeoutOf(given: Given, name: keyof typeof DEFAULT_TIMEOUTS): number | undefined {
  const all = { ...DEFAULT_TIMEOUTS, ...nodeOptionsOf(given), ...endpointOf(given).agreed };
  return all[name] || undefined;
}

/** Gathers each option from all the places that can give it, and finds those that disagree. */
export function endpointOf(given: Given): Endpoint {
  const { url, cluster, sentinel } = given;
  const { agreed, faults }: Endpoint = { agreed: {}, faults: [] };
  const sources = new Map<string, string>();
  const refuse = (path: string, message: string): void =>
    void faults.push({ path: path.split('.'), message });
  function take(name: string, value: unknown, path: string): void {
    if (value === undefined || value === '') return;
    const source = sources.get(name) ?? sources.set(name, path).get(name)!;
    if (isDeepStrictEqual((agreed[name] ??= value), value)) return;
    refuse(path, `conflicts with the ${name} in ${source}. Give it in one place`);
  }

  const list = url ? 'url' : cluster ? 'cluster' : 'sentinel.nodes';
  const nodes = nodesOf(given).map(parseAddress);
  if (nodes.includes(undefined)) return { agreed, faults };
  let secure = false;
  let plain = false;
  for (const node of nodes as Address[]) {
    take(sentinel ? 'sentinelUsername' : 'username', node.username, list);
    take(sentinel ? 'sentinelPassword' : 'password', node.password, list);
    // A sentinel has no databases, so its URL's usual `/0` says nothing of the master's.
    take('db', sentinel ? node.db || undefined : node.db, list);
    if (url) take('host', node.host, list);
    if (url) take('port', node.port, list);
    secure ||= node.secure;
    for (const [key, text] of node.query) {
      const name = key === 'ssl' ? 'tls' : key;
      const { value, fault } = readParameter(name, text, given);
      if (fault) refuse(list, `the parameter ${JSON.stringify(key.slice(0, 40))} ${fault}`);
      if (name === 'tls') secure ||= Boolean(value);
      if (name === 'tls') plain ||= value === false;
      if (name !== 'tls' || typeof value === 'string') take(name, value, list);
    }
  }
  take('sentinelUsername', sentinel?.username, 'sentinel.username');
  take('sentinelPassword', sentinel?.password, 'sentinel.password');
  take('name', sources.has('name') ? sentinel?.name : undefined, 'sentinel.name');
  for (const name of OF_A_NODE) if (name !== 'tls') take(name, given[name], name);

  const at = cluster ? 'options.redisOptions' : 'options';
  const options = nodeOptionsOf(given);
  for (const name of sources.keys()) take(name, options[name], `${at}.${name}`);
  if (cluster && agreed.keyPrefix) take('keyPrefix', given.options.keyPrefix, 'options.keyPrefix');
  for (const name of cluster ? OF_A_NODE : []) {
    if (name in given.options) refuse(`options.${name}`, `for a cluster, this goes in ${at}`);
  }
  if (cluster && (agreed.db ?? options.db)) {
    refuse(sources.get('db') ?? `${at}.db`, 'a cluster has only database 0');
  }
  if (secure && (given.tls === false || (agreed.tls && typeof given.tls === 'object')))
    refuse('tls', `conflicts with the TLS that ${list} asks for`);
  if (options.tls !== undefined && (typeof given.tls === 'object' || given.tls === !options.tls)) {
    refuse(`${at}.tls`, 'conflicts with tls. Give it in one place');
  }
  if (secure && options.tls === false)
    refuse(`${at}.tls`, `conflicts with the TLS that ${list} asks for`);
  if (plain && (secure || given.tls || options.tls))
    refuse(list, 'turns TLS off, but TLS is asked for too');
  if (secure) agreed.tls ??= {};
  return { agreed, faults };
}
