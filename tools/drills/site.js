import { join } from 'node:path';
import { available, folderWith, freePort, runNode, workspaceRoot } from '@tenon-tools/test-servers';
import { ceph, startCeph } from '@tenon-tools/test-servers/ceph';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { launchSmtp } from '@tenon-tools/test-servers/smtp';

export const library = join(workspaceRoot, 'apps/library');

/** The library's four servers, by the name of the health check on each, and its environment. */
export async function startServers() {
  if (![postgres, redis, ceph].every(available)) throw new Error('The drills need every server.');
  const [db, cache, s3, mail] = await Promise.all([
    startPostgres({ own: true }),
    startRedis({ own: true }),
    startCeph(),
    launchSmtp(),
  ]);
  const env = {
    NODE_ENV: 'production',
    DATA_DIR: folderWith({}),
    DATABASE_URL: db.url,
    MAIL_URL: mail.url,
    TENON_REDIS__DEFAULT__URL: cache.url,
    TENON_CACHE__DEFAULT__STORE: 'redis.default',
    TENON_STORAGE__DEFAULT__STORE: 's3.default',
    TENON_S3__DEFAULT: JSON.stringify({
      ...s3.settings(),
      requestTimeout: '2s',
      connectTimeout: '2s',
    }),
    // Short deadlines, so that a brief outage outlasts them all.
    TENON_DB__DEFAULT__STATEMENT_TIMEOUT: '2s',
    TENON_DB__DEFAULT__CONNECT_TIMEOUT: '2s',
    TENON_DB__DEFAULT__POOL__ACQUIRE_TIMEOUT: '3s',
    TENON_MAIL__DEFAULT__SEND_TIMEOUT: '3s',
    TENON_MAIL__DEFAULT__RETRY__MAX_DELAY: '3s',
  };
  return {
    env,
    servers: { 'db.default': db, 'redis.default': cache, 's3.default': s3, 'mail.default': mail },
  };
}

/** One library process, which keeps its port across restarts. */
export async function startNode(env) {
  const port = await freePort();
  const node = {
    port,
    async start() {
      const probe = join(import.meta.dirname, 'heap-probe.js');
      node.run = runNode(['--expose-gc', '--import', probe, 'dist/main.js'], {
        cwd: library,
        env: { ...env, PORT: String(port) },
      });
      await node.run.waitFor(/Ready in/);
    },
    async readiness() {
      const response = await fetch(`http://127.0.0.1:${port}/health/ready`, {
        signal: AbortSignal.timeout(5000),
      });
      const { checks } = await response.json();
      return {
        status: response.status,
        failing: checks.filter(({ ok }) => !ok).map(({ name }) => name),
      };
    },
    probes: 0,
    async memory() {
      node.run.child.kill('SIGUSR2');
      const [, json] = await node.run.waitFor(new RegExp(`probe ${++node.probes} (.*)\n`));
      return JSON.parse(json);
    },
  };
  await node.start();
  return node;
}
