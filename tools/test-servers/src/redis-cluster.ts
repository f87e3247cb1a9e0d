import { freePort, until } from './ports.js';
import { redisCli, startRedis } from './redis.js';
import type { TestServer } from './server.js';

export interface TestCluster {
  /** Three masters, each with a third of the slots. */
  readonly servers: readonly TestServer[];
  /** Their `host:port`, as the `cluster` setting takes them. */
  readonly nodes: string[];
  /** Resolves once every node says that the cluster works. */
  healthy(): Promise<unknown>;
  stop(): Promise<void>;
}

const SLOTS = [0, 5461, 10_923, 16_384];

export async function startRedisCluster(options: { password?: string } = {}): Promise<TestCluster> {
  const busPorts = [await freePort(), await freePort(), await freePort()].map(String);
  const servers = await Promise.all(
    busPorts.map((port) =>
      startRedis({
        ...options,
        own: true,
        args: ['--cluster-enabled', 'yes', '--cluster-port', port],
      }),
    ),
  );
  const ports = servers.map(({ url }) => new URL(url).port);
  const cluster: TestCluster = {
    servers,
    nodes: ports.map((port) => `127.0.0.1:${port}`),
    healthy: () =>
      until(async () => {
        const states = await Promise.all(servers.map((one) => redisCli(one, 'cluster', 'info')));
        return states.every((info) => /cluster_state:ok.*cluster_known_nodes:3/s.test(info));
      }, 'the Redis cluster'),
    stop: async () => void (await Promise.all(servers.map((server) => server.stop()))),
  };
  try {
    for (const [i, server] of servers.entries()) {
      const range = [SLOTS[i]!, SLOTS[i + 1]! - 1].map(String);
      await redisCli(server, 'cluster', 'addslotsrange', ...range);
      await redisCli(server, 'cluster', 'set-config-epoch', String(i + 1));
    }
    for (const [i, server] of servers.entries()) {
      const next = (i + 1) % servers.length;
      await redisCli(server, 'cluster', 'meet', '127.0.0.1', ports[next]!, busPorts[next]!);
    }
    await cluster.healthy();
  } catch (error) {
    await cluster.stop();
    throw error;
  }
  return cluster;
}
