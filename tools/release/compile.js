import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './packages.js';

/** Compiles in a scratch folder, with these settings over the packages' own. Throws tsc's errors. */
export function compile(cwd, settings) {
  const config = { extends: join(root, 'tsconfig.base.json'), ...settings };
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify(config));
  const tsc = join(root, 'node_modules/typescript-7/bin/tsc');
  const options = { cwd: root, encoding: 'utf8', maxBuffer: 2 ** 26 };
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '--project', cwd], options);
  if (status !== 0) throw new Error(stdout + stderr);
}
