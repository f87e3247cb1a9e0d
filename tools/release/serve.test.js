import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { tempFolder } from '@tenon-tools/test-servers/server';
import { freePort, isFree, until } from '@tenon-tools/test-servers/ports';
import { outsideEnv } from './outside-env.js';
import { root } from './packages.js';

for (const signal of ['SIGINT', 'SIGTERM']) {
  test(
    `${signal} to npm alone ends the registry, and leaves nothing`,
    { timeout: 300_000 },
    async (t) => {
      const port = await freePort();
      const env = { ...outsideEnv, TMPDIR: tempFolder('serve') };
      t.after(() => rmSync(env.TMPDIR, { recursive: true }));
      const args = ['run', '--ignore-scripts', 'registry', '--', '--port', String(port)];
      const npm = spawn('npm', args, { cwd: root, env, stdio: 'ignore', detached: true });
      t.after(() => isFree(port).then((free) => free || process.kill(-npm.pid)));
      const answers = () => fetch(`http://127.0.0.1:${port}/-/ping`).catch(() => false);
      await until(answers, 'The registry', 240_000);
      npm.kill(signal);
      await once(npm, 'exit');
      await until(() => isFree(port), 'A free port', 5000);
      assert.deepEqual(
        readdirSync(env.TMPDIR).filter((name) => name.startsWith('tenon-')),
        [],
      );
    },
  );
}
