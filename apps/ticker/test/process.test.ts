import { available, runNode } from '@tenon-tools/test-servers';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { expect, it, onTestFinished } from 'vitest';
import { root } from './support.js';

async function serve(redisUrl) {
  const env = {
    PORT: '0',
    TENON_REDIS__DEFAULT__URL: redisUrl,
    TENON_REDIS__DEFAULT__REQUIRED: 'false',
    TENON_CACHE__DEFAULT__STORE: 'redis.default',
    // A loaded machine must not pass for an outage.
    TENON_CACHE__DEFAULT__READ_TIMEOUT: '20s',
  };
  const run = runNode(['dist/main.js'], { cwd: root, env });
  onTestFinished(() => void run.child.kill('SIGKILL'));
  const [, url] = await run.waitFor(/Listening on (http:[^\s"]+)/);
  const stop = () => (run.child.kill('SIGTERM'), run.exit);
  const headlines = async () => (await (await fetch(`${url}/api/headlines`)).json()).headlines;
  return { run, url, stop, headlines };
}

it.skipIf(!available(redis))('shares headlines through Redis, and outlives it', async () => {
  const server = await startRedis({ own: true });
  onTestFinished(server.stop);
  const [first, second] = await Promise.all([serve(server.url), serve(server.url)]);
  const headlines = await first.headlines();
  expect([headlines.length, await second.headlines()]).toEqual([11, headlines]);
  expect(await second.stop()).toBe(0);
  await first.run.waitFor(/Read 4 headlines/);
  expect(second.run.output).not.toMatch(/Read \d+ headlines/);

  await server.kill();
  expect(await first.headlines()).toEqual(headlines);
  expect((await fetch(`${first.url}/health/ready`)).status).toBe(200);
  expect(await first.stop()).toBe(0);
});
