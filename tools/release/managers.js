// The package managers that Tenon supports, each kept from asking a real registry for its names.
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { delimiter, join } from 'node:path';
import { installReleaseTools, npm } from './npm.js';
import { outsideEnv } from './outside-env.js';
import { runner } from './scratch.js';

const here = import.meta.dirname;

export const MANAGERS = {
  npm: { command: 'npm', lock: 'package-lock.json' },
  pnpm: { command: 'pnpm', lock: 'pnpm-lock.yaml', script: 'pnpm/bin/pnpm.cjs' },
  'Yarn 1': { command: 'yarn', lock: 'yarn.lock', script: 'yarn/bin/yarn.js' },
  'Yarn 4': { command: 'yarn', lock: 'yarn.lock', script: '@yarnpkg/cli-dist/bin/yarn.js' },
};

/**
 * Readies the managers for projects under `scratch`. A registry on loopback stands for the
 * `@tenon` scope, and `asked` lists what it was asked for.
 */
export async function prepareManagers(scratch) {
  await installReleaseTools();
  const registry = (await npm(here, ['config', 'get', 'registry'])).trim();

  const asked = [];
  const server = createServer((request, response) => {
    asked.push(decodeURIComponent(request.url));
    response.writeHead(404).end('{}');
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const scopeRegistry = `http://127.0.0.1:${server.address().port}`;
  const forYarn = {
    npmRegistryServer: registry,
    npmScopes: { tenon: { npmRegistryServer: scopeRegistry } },
    unsafeHttpWhitelist: ['127.0.0.1'],
    enableTelemetry: false,
    nodeLinker: 'node-modules',
  };
  writeFileSync(join(scratch, '.yarnrc.yml'), JSON.stringify(forYarn));
  writeFileSync(
    join(scratch, '.yarnrc'),
    `registry "${registry}"\n"@tenon:registry" "${scopeRegistry}"\ndisable-self-update-check true\n`,
  );

  /** Gives a function that runs a command where `name` is the installed version of its manager. */
  function runnerFor(name) {
    const { command, script } = MANAGERS[name];
    const bin = join(scratch, `bin-${name.replace(' ', '')}`);
    if (script && !existsSync(bin)) {
      mkdirSync(bin);
      const text = `#!/usr/bin/env node\nrequire(${JSON.stringify(join(here, 'node_modules', script))});\n`;
      writeFileSync(join(bin, command), text, { mode: 0o755 });
    }
    const env = {
      ...outsideEnv,
      PATH: bin + delimiter + outsideEnv.PATH,
      'npm_config_@tenon:registry': scopeRegistry,
      npm_config_user_agent: undefined,
      npm_config_audit: 'false',
      npm_config_prefer_offline: 'true',
      // Yarn 1 caches a tarball by its path, and would install an earlier run's.
      ...(name === 'Yarn 1' && { YARN_CACHE_FOLDER: join(scratch, 'yarn-cache') }),
      // With it, pnpm and Yarn refuse to write a first lock file.
      CI: undefined,
      YARN_ENABLE_IMMUTABLE_INSTALLS: name === 'Yarn 4' ? 'false' : undefined,
    };
    return runner(env);
  }
  return { asked, scopeRegistry, runnerFor };
}
