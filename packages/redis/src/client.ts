import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { backoff } from '@tenon/core/kit';
import { Cluster, Redis, type ClusterOptions, type RedisOptions } from 'ioredis';
import { nodesOf, parseAddress } from './address.js';
import { DEFAULT_TIMEOUTS, endpointOf } from './endpoint.js';
import { isDemotion } from './failure.js';
import type { Settings } from './settings.js';

export type Client = Redis | Cluster;

// ioredis waits up to 5 s between attempts, which would outlast a quick restart many times over.
const retryDelay = (attempt: number): number => backoff(attempt, 50, 500);

/** The client that the settings describe, not yet connected. */
export function createClient(settings: Settings, givenTls: ConnectionOptions | undefined): Client {
  const { cluster, sentinel, options, connectTimeout, commandTimeout } = settings;
  const nodes = nodesOf(settings).map((node) => parseAddress(node)!);
  // The setting has no value where 0 was given, which ioredis would take for no time at all.
  const agreed: RedisOptions = { ...endpointOf(settings).agreed, commandTimeout };
  const passed = cluster ? (options as ClusterOptions).redisOptions?.tls : options.tls;
  const chosen = passed || (givenTls ?? agreed.tls);
  // Text is the name of one of the driver's TLS profiles.
  const tls = (typeof chosen === 'string' ? { profile: chosen } : chosen) as
    ConnectionOptions | undefined;
  const common = {
    connectTimeout,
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
        redisOptions: { ...common, ...redisOptions, ...agreed, tls },
        lazyConnect: true,
      },
    );
  }

  const single = {
    ...common,
    retryStrategy: retryDelay,
    // A demoted master keeps its connections and answers reads, so only an error gives it away.
    reconnectOnError: isDemotion,
  };
  if (sentinel) {
    return new Redis({
      ...single,
      name: sentinel.name,
      sentinels: nodes.map(({ host, port = 26379 }) => ({ host, port })),
      sentinelTLS: tls,
      enableTLSForSentinelMode: Boolean(tls),
      sentinelCommandTimeout: commandTimeout ?? DEFAULT_TIMEOUTS.commandTimeout,
      sentinelRetryStrategy: retryDelay,
      sentinelReconnectStrategy: retryDelay,
      failoverDetector: true,
      ...options,
      ...agreed,
      tls,
      lazyConnect: true,
    });
  }

  // Node sends no server name unless told to, and hosted servers pick the certificate by it.
  const { host } = nodes[0]!;
  const named = tls && !isIP(host) ? { servername: host, ...tls } : tls;
  return new Redis({ ...single, ...options, ...agreed, tls: named, lazyConnect: true });
}
