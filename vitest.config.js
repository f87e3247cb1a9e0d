import { transform } from 'esbuild';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

// `npm test` has ten minutes on a new two-core machine, so `npm run test:slow` runs these.
const SLOW = [
  // They need Chromium or Ceph, which are slow to install and to start.
  'apps/library/test/pages.test.ts',
  'apps/ticker/test/page.test.ts',
  'apps/warehouse/test/assets.test.ts',
  'packages/admin/test/browser.test.ts',
  'packages/cli/test/graph.test.ts',
  'packages/s3/test/server.test.ts',
  // They start many processes, or a compiler.
  'apps/*/test/process.test.ts',
  'apps/library/test/client.test.ts',
  'packages/cli/test/{build,commands}.test.ts',
  'packages/core/test/toolchain/*.test.ts',
  'packages/sql/test/{embedded,pglite-folder}.test.ts',
  // They wait for servers to fail and come back.
  'packages/mongodb/test/outages.test.ts',
  'packages/redis/test/{cluster,outage,sentinel}.test.ts',
  'packages/sql/test/servers.test.ts',
];

// Vitest leaves standard decorators in place, and Node cannot run them.
const standardDecorators = {
  name: 'standard-decorators',
  enforce: 'pre',
  transform: (code, id) =>
    id.endsWith('.test.ts') && /^\s*@\w/m.test(code)
      ? transform(code, { loader: 'ts', target: 'es2022', sourcemap: true, sourcefile: id })
      : undefined,
};

// Vitest starts with the largest files. A contract's file is small, and takes longest.
class ContractsFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!moduleId.endsWith('contract.test.ts'));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

const project = (name, include, { exclude = [], execArgv = [] } = {}) => ({
  plugins: [standardDecorators],
  test: {
    name,
    include,
    exclude: ['**/node_modules/**', '**/fixtures/**', '**/templates/**', ...exclude],
    execArgv: ['--expose-gc', ...execArgv],
    testTimeout: 60_000,
    hookTimeout: 600_000,
    // Tests use the built packages as Node loads them, so an app and its test share one copy.
    server: { deps: { external: [/\/(packages|apps|tools)\/[^/]+\/dist\//] } },
  },
});

export default defineConfig({
  test: {
    // One more than a small machine has cores, since many tests wait for a server.
    maxWorkers: 3,
    sequence: { sequencer: ContractsFirst },
    globalSetup: 'tools/vitest-setup.js',
    coverage: {
      provider: 'custom',
      customProviderModule: 'tools/coverage/provider.js',
      reporter: ['json-summary', 'html'],
      reportOnFailure: true,
    },
    projects: [
      project('quick', ['{packages,apps,tools}/*/test/**/*.test.ts'], { exclude: SLOW }),
      project('core without generated code', ['packages/core/test/*.test.ts'], {
        execArgv: ['--disallow-code-generation-from-strings'],
      }),
      project('slow', SLOW),
    ],
  },
});
