// Runs the tests of the given packages, or all tests, and prints each package's branch coverage.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { root } from '../build/step.js';

const { values, positionals: names } = parseArgs({
  options: { slow: { type: 'boolean' } },
  allowPositionals: true,
});

const { status } = spawnSync(
  process.execPath,
  [
    'node_modules/vitest/vitest.mjs',
    'run',
    ...(values.slow ? [] : ['--project=!slow']),
    ...names.map((name) => `packages/${name}/`),
    '--coverage.enabled',
    ...(names.length ? names : ['*']).map(
      (name) => `--coverage.include=packages/${name}/dist/**/*.js`,
    ),
  ],
  { cwd: root, stdio: 'inherit' },
);

const summary = JSON.parse(readFileSync(join(root, 'coverage/coverage-summary.json'), 'utf8'));
const totals = {};
for (const [file, { branches }] of Object.entries(summary)) {
  if (file === 'total') continue;
  const name = relative(join(root, 'packages'), file).split(sep)[0];
  const total = (totals[name] ??= { branches: 0, taken: 0 });
  total.branches += branches.total;
  total.taken += branches.covered;
}
for (const total of Object.values(totals))
  total['%'] = total.branches ? Math.floor((1000 * total.taken) / total.branches) / 10 : 100;
console.table(totals);
console.log('Each line of source is in coverage/index.html.');
process.exitCode = status ?? 1;
