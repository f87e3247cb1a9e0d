import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type ClusterOptions, type RedisOptions } from 'ioredis';
import { parseAddress, type Address } from './address.js';
import type { Settings } from './settings.js';

export type Client = Redis | Cluster;

// ioredis waits up to 5 s between attempts, which would outlast a quick restart many times over.
const retryDelay = (attempt: number): number =>
  Math.min(attempt * 50, 500) + Math.floor(Math.random() * 50);

const addresses = (nodes: string[]): Address[] => nodes.map((node) => parseAddress(node)!);

/** The client that the settings describe, not yet connected. */
export function createClient(settings: Settings, givenTls: ConnectionOptions | undefined): Client {
  const { url, cluster, sentinel, options, connectTimeout, commandTimeout } = settings;
  const nodes = addresses(cluster ?? sentinel?.nodes ?? [url!]);
  const first = nodes[0]!;
  const tls = givenTls ?? (nodes.some(({ secure }) => secure) ? {} : undefined);
  const common = {
    username: settings.username,
    password: settings.password,
    db: settings.db,
    tls,
    connectTimeout,
    commandTimeout,
    // A command whose answer was lost may have run, and sending it again could run it twice.
    autoResendUnfulfilledCommands: false,
    // Closing has its own deadline. This timer would outlive a socket that is closed already.
    disconnectTimeout: 0,
  } satisfies RedisOptions;

  if (cluster) {
    const { redisOptions, ...clusterOptions } = options as ClusterOptions;
    return new Cluster(
      nodes.map(({ host, port = 6379 }) => ({ host, port })),
      {
        clusterRetryStrategy: retryDelay,
        // Keeps host names as they are, so that certificates are checked against them.
        ...(tls && { dnsLookup: (host, done) => done(null, host) }),
        ...clusterOptions,
        redisOptions: {
          ...common,
          username: common.username ?? first.username,
          password: common.password ?? first.password,
          ...redisOptions,
        },
        lazyConnect: true,
      },
    );
  }

  const single = { ...common, retryStrategy: retryDelay };
  if (sentinel) {
    return new Redis({
      ...single,
      name: sentinel.name,
      sentinels: nodes.map(({ host, port = 26379 }) => ({ host, port })),
      sentinelUsername: sentinel.username ?? first.username,
      sentinelPassword: sentinel.password ?? first.password,
      sentinelTLS: tls,
      enableTLSForSentinelMode: Boolean(tls),
      sentinelCommandTimeout: commandTimeout,
      sentinelRetryStrategy: retryDelay,
      sentinelReconnectStrategy: retryDelay,
      failoverDetector: true,
      // A demoted master keeps answering reads, and only this error gives it away.
      reconnectOnError: ({ message }) => message.startsWith('READONLY'),
      ...options,
      lazyConnect: true,
    });
  }

  // Node sends no server name unless told to, and hosted servers pick the certificate by it.
  if (tls && !isIP(first.host)) single.tls = { servername: first.host, ...tls };
  return new Redis(url!, { ...single, ...options, lazyConnect: true });
}
