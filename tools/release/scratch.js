// What the packaging tests do in their projects outside the checkout.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { runNode } from '@tenon-tools/test-servers';

export function write(folder, files) {
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  return folder;
}

/** Gives a function that runs a command in this environment, and resolves to its output. */
export const runner =
  (env) =>
  (cwd, file, ...args) =>
    promisify(execFile)(file, args, { cwd, env, maxBuffer: 2 ** 26, timeout: 900_000 }).then(
      ({ stdout }) => stdout,
      ({ stdout, stderr }) => {
        throw new Error(`${file} ${args.join(' ')} failed:\n${stdout}${stderr}`);
      },
    );

/** Runs Node with these arguments on a free port for as long as `use` takes, then stops it. */
export async function serving(cwd, args, use, env) {
  const app = runNode(args, { cwd, env: { TENON_HTTP__PORT: '0', ...env } });
  try {
    await use(`http://127.0.0.1:${(await app.waitFor(/Listening on http:\S+:(\d+)/))[1]}`, app);
  } finally {
    app.child.kill();
  }
  assert.equal(await app.exit, 0, app.output);
}
