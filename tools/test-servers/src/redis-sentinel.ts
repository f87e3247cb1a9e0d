import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findBinary } from './install.js';
import { freePort, until } from './ports.js';
import { redis, redisCli, startRedis } from './redis.js';
import { launch, tempFolder, type TestServer } from './server.js';

export interface TestSentinel {
  /** The value of the `sentinel` setting. */
  readonly settings: { name: string; nodes: string[] };
  readonly sentinel: TestServer;
  /** The first master, then its replica. */
  readonly servers: readonly [TestServer, TestServer];
  /** The server that the sentinel now calls the master. */
  master(): Promise<TestServer>;
  stop(): Promise<void>;
}

const NAME = 'tenon';
const portOf = ({ url }: TestServer): string => new URL(url).port;

/** A master, a replica and one sentinel, which fails over a second after the master goes quiet. */
export async function startRedisSentinel(
  options: { password?: string; sentinelPassword?: string } = {},
): Promise<TestSentinel> {
  const { password, sentinelPassword } = options;
  const args = ['--repl-diskless-sync-delay', '0', '--masterauth', password ?? ''];
  const first = await startRedis({ own: true, password, args });
  const replica = await startRedis({
    own: true,
    password,
    args: [...args, '--replicaof', '127.0.0.1', portOf(first)],
  });
  await until(
    async () => (await redisCli(replica, 'info', 'replication')).includes('link_status:up'),
    'the replica',
  );

  const dir = tempFolder('sentinel');
  const port = await freePort();
  const lines = [
    'bind 127.0.0.1',
    `port ${port}`,
    `dir ${JSON.stringify(dir)}`,
    `sentinel monitor ${NAME} 127.0.0.1 ${portOf(first)} 1`,
    `sentinel down-after-milliseconds ${NAME} 1000`,
    `sentinel failover-timeout ${NAME} 3000`,
    password && `sentinel auth-pass ${NAME} ${JSON.stringify(password)}`,
    sentinelPassword && `requirepass ${JSON.stringify(sentinelPassword)}`,
  ];
  writeFileSync(join(dir, 'sentinel.conf'), lines.filter(Boolean).join('\n'));
  const login = sentinelPassword ? `:${encodeURIComponent(sentinelPassword)}@` : '';
  const sentinel = await launch({
    url: `redis://${login}127.0.0.1:${port}`,
    command: findBinary(redis, 'redis-server')!,
    args: [join(dir, 'sentinel.conf'), '--sentinel'],
    dir,
    ready: (output) => output.includes('+monitor'),
  });
  // The sentinel promotes only a replica that it has heard from.
  await until(
    async () => /link-status\s+ok/.test(await redisCli(sentinel, 'sentinel', 'replicas', NAME)),
    'the sentinel',
  );

  const servers = [first, replica] as const;
  return {
    settings: { name: NAME, nodes: [`127.0.0.1:${port}`] },
    sentinel,
    servers,
    async master() {
      const address = await redisCli(sentinel, 'sentinel', 'get-master-addr-by-name', NAME);
      return servers.find((server) => address.endsWith(portOf(server)))!;
    },
    stop: async () => void (await Promise.all([sentinel, ...servers].map((one) => one.stop()))),
  };
}
