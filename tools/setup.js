// Installs what is missing or stale, and builds what changed. Given projects, it builds those, and
// installs only what they need to run. With --optimised, SQLite is compiled for benchmarks.
import { parseArgs } from 'node:util';
import { build } from './build/build.js';
import { installDependencies, installTools } from './build/install.js';
import { StepFailed } from './build/step.js';

const { values, positionals: projects } = parseArgs({
  options: { optimised: { type: 'boolean' } },
  allowPositionals: true,
});

try {
  await installDependencies();
  if (projects.length) await build(projects);
  else await Promise.all([build([]), installTools(values)]);
} catch (error) {
  if (!(error instanceof StepFailed)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
