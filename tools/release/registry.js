// A Verdaccio on loopback for Tenon's names. It passes every other name on to npm's own registry.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, isFree } from '@tenon-tools/test-servers/ports';
import { launch, tempFolder } from '@tenon-tools/test-servers/server';
import { installReleaseTools, npm } from './npm.js';
import { packages, root } from './packages.js';
import { publish } from './publish.js';

const OURS = { access: '$all', publish: '$all' };

const configOf = (dir, upstream) => ({
  storage: join(dir, 'storage'),
  uplinks: { upstream: { url: upstream, cache: false, maxage: '1h', timeout: '120s' } },
  // These names belong to others upstream, so they have no proxy.
  packages: {
    '@tenon/*': OURS,
    '@tenon-apps/*': OURS,
    tenon: OURS,
    'create-tenon': OURS,
    '**': { access: '$all', proxy: 'upstream' },
  },
  middlewares: { audit: { enabled: true } },
  web: { enable: false },
  log: { type: 'stdout', format: 'pretty', level: 'warn' },
});

/**
 * Starts a registry that holds this checkout's packages and the library sample, or none of Tenon's
 * if `empty`. It gives the `url`, a `login` flag that npm needs to publish there, and `stop`.
 */
export async function startRegistry({ port, empty = false } = {}) {
  // Otherwise the packages would be published to whatever listens there.
  if (port && !(await isFree(port)))
    throw new Error(`Port ${port} is in use. Choose another: npm run registry -- --port PORT`);
  await installReleaseTools();
  const host = `127.0.0.1:${port ?? (await freePort())}`;
  const url = `http://${host}/`;
  const upstream = (await npm(root, ['config', 'get', 'registry'])).trim();
  if (new URL(upstream).host === host)
    throw new Error(`npm already points at ${url}. Run "unset npm_config_registry" first.`);

  const dir = tempFolder('registry');
  process.once('exit', () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  const config = join(dir, 'config.json');
  writeFileSync(config, JSON.stringify(configOf(dir, upstream)));
  const verdaccio = join(import.meta.dirname, 'node_modules/verdaccio/bin/verdaccio');
  const { stop } = await launch({
    url,
    dir,
    command: process.execPath,
    args: [verdaccio, '--config', config, '--listen', host],
    ready: async () => (await fetch(`${url}-/ping`)).ok,
  });

  // Anyone may publish here, but npm does not try without a token.
  const login = `--//${host}/:_authToken=none`;
  const names = [...packages.map(({ manifest }) => manifest.name), '@tenon-apps/library'];
  try {
    if (!empty) await publish(url, root, names, [login]);
  } catch (error) {
    await stop();
    throw error;
  }
  return { url, login, stop };
}
