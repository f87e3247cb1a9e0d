// Compiles the project in this folder with TypeScript 7. The lint and nx still need 6.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';

const tsc = join(import.meta.dirname, '../../node_modules/typescript-7/bin/tsc');
// Otherwise what a deleted source file left there would be published.
rmSync('dist', { recursive: true, force: true });
const args = [tsc, '--project', '.', ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, args, { stdio: 'inherit' }).status ?? 1;
