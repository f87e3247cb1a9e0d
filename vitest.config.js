import { transform } from 'esbuild';
import { defineConfig } from 'vitest/config';

// Vitest leaves standard decorators in place, and Node cannot run them.
const standardDecorators = {
  name: 'standard-decorators',
  enforce: 'pre',
  transform: (code, id) =>
    id.endsWith('.test.ts') && /^\s*@\w/m.test(code)
      ? transform(code, { loader: 'ts', target: 'es2022', sourcemap: true, sourcefile: id })
      : undefined,
};

const project = (name, include, execArgv = []) => ({
  plugins: [standardDecorators],
  test: {
    name,
    include,
    exclude: ['**/node_modules/**', '**/fixtures/**', '**/templates/**'],
    execArgv: ['--expose-gc', ...execArgv],
    testTimeout: 60_000,
    hookTimeout: 600_000,
    // Tests use the built packages as Node loads them, so an app and its test share one copy.
    server: { deps: { external: [/\/(packages|apps|tools)\/[^/]+\/dist\//] } },
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: 'tools/vitest-setup.js',
    projects: [
      project('all', ['{packages,apps,tools}/*/test/**/*.test.ts']),
      project(
        'core without generated code',
        ['packages/core/test/*.test.ts'],
        ['--disallow-code-generation-from-strings'],
      ),
    ],
  },
});
