import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { findBinary, type Software } from './install.js';
import { freePort } from './ports.js';
import { external, launch, tempFolder, type StartOptions, type TestServer } from './server.js';

export const redis: Software = {
  name: 'Redis',
  binaries: ['redis-server', 'redis-cli'],
  packages: ['redis-server'],
  variable: 'TEST_REDIS_URL',
};

export interface RedisOptions extends StartOptions {
  /** More arguments for `redis-server`. */
  args?: string[];
  password?: string | undefined;
  /** Serves only TLS, with these PEM files. */
  tls?: { certFile: string; keyFile: string };
}

export async function startRedis(options: RedisOptions = {}): Promise<TestServer> {
  const { password, tls, args = [] } = options;
  const given = password || tls ? undefined : external(redis.variable, options);
  if (given) return given;

  const dir = tempFolder('redis');
  const port = await freePort();
  const login = password ? `:${encodeURIComponent(password)}@` : '';
  const config = {
    bind: '127.0.0.1',
    port: tls ? 0 : port,
    dir,
    save: '',
    ...(password && { requirepass: password }),
    ...(tls && {
      'tls-port': port,
      'tls-cert-file': tls.certFile,
      'tls-key-file': tls.keyFile,
      'tls-auth-clients': 'no',
    }),
  };
  return launch({
    url: `${tls ? 'rediss' : 'redis'}://${login}127.0.0.1:${port}`,
    command: findBinary(redis, 'redis-server')!,
    args: [
      ...Object.entries(config).flatMap(([name, value]) => [`--${name}`, `${value}`]),
      ...args,
    ],
    dir,
    ready: (output) => output.includes('Ready to accept connections'),
  });
}

/** Runs one command on a server that speaks no TLS, and gives what `redis-cli` prints. */
export async function redisCli(server: TestServer, ...command: string[]): Promise<string> {
  const { hostname, port, password } = new URL(server.url);
  const { stdout } = await promisify(execFile)(
    findBinary(redis, 'redis-cli')!,
    ['-h', hostname, '-p', port, '-e', ...command],
    { env: password ? { REDISCLI_AUTH: decodeURIComponent(password) } : {}, timeout: 20_000 },
  );
  return stdout.trim();
}
