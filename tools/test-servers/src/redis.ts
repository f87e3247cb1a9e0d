import { findBinary, type Software } from './install.js';
import { freePort } from './ports.js';
import { external, launch, tempFolder, type StartOptions, type TestServer } from './server.js';

export const redis: Software = {
  name: 'Redis',
  binaries: ['redis-server'],
  packages: ['redis-server'],
  variable: 'TEST_REDIS_URL',
};

export interface RedisOptions extends StartOptions {
  /** More arguments for `redis-server`. */
  args?: string[];
}

export async function startRedis(options: RedisOptions = {}): Promise<TestServer> {
  const given = external(redis.variable, options);
  if (given) return given;

  const dir = tempFolder('redis');
  const port = await freePort();
  return launch({
    url: `redis://127.0.0.1:${port}`,
    command: findBinary(redis, 'redis-server')!,
    args: [
      '--bind',
      '127.0.0.1',
      '--port',
      String(port),
      '--dir',
      dir,
      '--save',
      '',
      ...(options.args ?? []),
    ],
    dir,
    ready: (output) => output.includes('Ready to accept connections'),
  });
}
