// One app, installed from tarballs outside the checkout, under other test runners and runtimes.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { outsideEnv } from './outside-env.js';
import { tarball } from './tarballs.js';

const TENON = ['core', 'config', 'app', 'http', 'sql', 'cache', 'mail', 'testing'];
const OTHERS = { '@electric-sql/pglite': '^0.6.3', jest: '^30.5.2', bun: '1.5.0', deno: '2.9.6' };

const app = mkdtempSync(join(tmpdir(), 'tenon-runners-'));
const env = {
  ...outsideEnv,
  NO_COLOR: '1',
  FORCE_COLOR: undefined,
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  DENO_DIR: join(app, '.deno'),
};
const options = { cwd: app, env, timeout: 600_000, killSignal: 'SIGKILL' };

function run(command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { ...options, encoding: 'utf8' });
  assert.equal(status, 0, `${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout + stderr;
}

before(() => {
  cpSync(join(import.meta.dirname, 'fixtures/notes'), app, { recursive: true });
  writeFileSync(
    join(app, 'package.json'),
    JSON.stringify({ type: 'module', dependencies: OTHERS }),
  );
  run('npm', 'install', '--no-audit', '--prefer-offline', ...TENON.map(tarball));
});
after(() => rmSync(app, { recursive: true, force: true }));

test('@tenon/testing works under node:test', () =>
  assert.match(run('node', '--test-reporter=tap', 'checks/node.js'), /# pass 4\n# fail 0/));

test('@tenon/testing works under Jest', () => {
  const jest = ['node_modules/jest/bin/jest.js', '--testRegex=checks/jest.js', '--no-cache'];
  assert.match(
    run('node', '--experimental-vm-modules', ...jest, '--transform={}'),
    /Tests: +4 passed, 4 total/,
  );
});

for (const [name, command, ...args] of [
  ['Bun', 'bun', '--no-install'],
  ['Deno', 'deno', 'run', '--allow-all'],
]) {
  test(`a whole app serves, and stops on a signal, under ${name}`, async (t) => {
    const child = spawn(join(app, 'node_modules/.bin', command), [...args, 'main.js'], options);
    t.after(() => child.kill('SIGKILL'));
    const exit = once(child, 'close');
    let output = '';
    const url = await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (text) => {
          output += text;
          if (output.includes('Ready in')) resolve(/Listening on (http:[/\d.:]+)/.exec(output)[1]);
        });
      }
      exit.then(() => reject(new Error(`${name} ended early:\n${output}`)), reject);
    });
    const post = async (user, text) => {
      const headers = { 'content-type': 'application/json', 'x-user': user };
      const body = JSON.stringify({ text });
      return (await fetch(`${url}/notes`, { method: 'POST', headers, body })).status;
    };

    assert.deepEqual(
      await Promise.all([post('ann', 'glue'), post('bob', 'nails'), post('cy', 'spam')]),
      [201, 201, 422],
    );
    assert.deepEqual(await (await fetch(`${url}/notes`)).json(), [
      { author: 'ann', text: 'glue' },
      { author: 'bob', text: 'nails' },
    ]);
    assert.equal((await fetch(`${url}/health/ready`)).status, 200);
    child.kill('SIGTERM');
    assert.deepEqual(await exit, [0, null], output);
    assert.match(output, /Stopped/);
  });
}
