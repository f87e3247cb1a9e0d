import type { Servers } from './address.js';

type Kind = 'text' | 'number' | 'flag';
type Parameters = Partial<Record<Kind, string>>;

// The options of ioredis that a URL can spell, and that have an effect on each kind of client.
const ANYWHERE = {
  text: 'username password keyPrefix connectionName clientInfoTag replyMapping',
  number: `db family protocol keepAlive connectTimeout commandTimeout socketTimeout blockingTimeout
    blockingTimeoutGrace disconnectTimeout maxRetriesPerRequest maxLoadingRetryTime`,
  flag: `tls noDelay stringNumbers disableClientInfo autoResubscribe autoResendUnfulfilledCommands
    enableReadyCheck showFriendlyErrorStack lazyConnect`,
};
const OUTSIDE_A_CLUSTER = {
  text: 'maintNotifications maintEndpointType',
  number: 'maintRelaxedCommandTimeout maintRelaxedSocketTimeout',
  flag: 'enableOfflineQueue enableAutoPipelining readOnly monitor',
};
const ONE_SERVER = { text: 'host path', number: 'port' };
const SENTINELS = {
  text: 'name role sentinelUsername sentinelPassword',
  number: 'sentinelCommandTimeout sentinelMaxConnections',
  flag: 'enableTLSForSentinelMode updateSentinels failoverDetector',
};

// Node runs a timer that is any longer at once.
const MAX_MS = 2 ** 31 - 1;

function readNumber(name: string, text: string): { value?: number; fault?: string } {
  if (!/^\d{1,15}$/.test(text)) return { fault: 'must be a whole number' };
  const value = Number(text);
  if (name === 'protocol' && value !== 2 && value !== 3) return { fault: 'must be 2 or 3' };
  if (/Time|keepAlive/.test(name) && value > MAX_MS) return { fault: `must be at most ${MAX_MS}` };
  return { value };
}

/** The value of a URL's parameter. ioredis would leave it as text, in which `false` is true. */
export function readParameter(
  name: string,
  text: string,
  { cluster, sentinel }: Servers,
): { value?: unknown; fault?: string } {
  const known: Parameters[] = [ANYWHERE];
  if (!cluster) known.push(OUTSIDE_A_CLUSTER, sentinel ? SENTINELS : ONE_SERVER);
  const is = (kind: Kind): boolean => known.some((some) => some[kind]?.split(/\s+/).includes(name));

  const isTlsProfile = name === 'tls' && /^RedisCloud(Fixed|Flexible)$/.test(text);
  if (is('text') || isTlsProfile || text === '') return { value: text };
  if (name === 'maxRetriesPerRequest' && /^(null|-1)$/.test(text)) return { value: null };
  if (name === 'family' && /^IPv[46]$/.test(text)) return { value: Number(text.at(-1)) };
  if (is('number')) return readNumber(name, text);
  if (!is('flag')) {
    const hint = /ssl|tls/i.test(name) ? 'For TLS, use rediss:// and the tls setting' : 'Remove it';
    return { fault: `would have no effect. ${hint}` };
  }
  if (!/^(true|false|1|0|yes|no|on|off)$/i.test(text)) return { fault: 'must be true or false' };
  return { value: /^(true|1|yes|on)$/i.test(text) };
}
