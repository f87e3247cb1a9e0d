import { setTimeout as sleep } from 'node:timers/promises';
import { projectWith, runNode } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';

/** Runs an app whose one service has `body` as its set-up. */
function run(body, env = {}, after = '') {
  const main = `
    import { runApp } from '@tenon/app';
    import { key, Lifecycle, Logger } from '@tenon/core';
    const configure = (binder) => binder.bind(key('Service')).toAsyncFactory([Lifecycle, Logger], async (life, log) => {
      const timer = setInterval(() => {}, 1000);
      life.onStop(() => { clearInterval(timer); console.log('closed'); });
      ${body}
    });
    const app = await runApp({ modules: [{ name: 'service', configure }] });
    ${after}`;
  return runNode(['main.js'], { cwd: projectWith({ 'main.js': main }), env });
}
const SLOW_STOP =
  "life.onStop(() => { console.log('stopping'); return new Promise((r) => setTimeout(r, 20_000)); });";

it.each(['SIGTERM', 'SIGINT'])('logs what started, and stops in order on %s', async (signal) => {
  const app = run('');
  await app.waitFor(/INFO: Started Service in \d+ ms[^]*Ready in/);
  app.child.kill(signal);
  expect(await app.exit).toBe(0);
  expect(app.output).toMatch(/closed\n.*Stopped Service in \d+ ms\n$/);
});

it('logs JSON in prod, without secrets, and ends unaided after stop', async () => {
  const error = "Object.assign(new Error('pg://u:hunter2@h'), { settings: 'hunter2' })";
  const app = run(
    `log.error({ err: ${error}, user: { password: 'hunter2' } }, 'oops');`,
    { NODE_ENV: 'production' },
    'await app.stop();',
  );
  expect(await app.exit).toBe(0);
  expect(JSON.parse(app.output.split('\n')[0])).toMatchObject({
    msg: 'oops',
    err: { message: 'pg://u:***@h' },
  });
  expect(app.output).not.toContain('hunter2');
});

it('ignores a repeat within a second, and exits at once on a later signal', async () => {
  const app = run(SLOW_STOP);
  await app.waitFor(/Ready/);
  app.child.kill('SIGINT');
  await app.waitFor(/stopping/);
  app.child.kill('SIGINT');
  await sleep(1200);
  expect(app.child.exitCode).toBeNull();
  app.child.kill('SIGINT');
  expect(await app.exit).toBe(130);
});

it('stops what had started when a signal comes during start', async () => {
  const app = run(
    "console.log('opening'); await new Promise((r) => life.signal.addEventListener('abort', r));",
  );
  await app.waitFor(/opening/);
  app.child.kill('SIGTERM');
  expect([await app.exit, app.output.includes('closed'), app.output.includes('Ready')]).toEqual([
    0,
    true,
    false,
  ]);
});

it('exits with 1 after a failed start, having closed what was open', async () => {
  const app = run("throw new Error('no luck');");
  expect(await app.exit).toBe(1);
  expect(app.output).toMatch(/closed[^]*START_FAILED {2}Service failed to start: no luck/);
});

it('exits with 1 after a failed stop', async () => {
  const app = run(SLOW_STOP, { TENON_APP__STOP_TIMEOUT: '50ms' });
  await app.waitFor(/Ready/);
  app.child.kill('SIGTERM');
  expect(await app.exit).toBe(1);
  expect(app.output).toMatch(/closed[^]*Service failed to stop: it took over 50 ms/);
});

it('stops in order after an uncaught error', async () => {
  const app = run('', {}, "void Promise.reject(new Error('stray'));");
  expect(await app.exit).toBe(1);
  expect(app.output).toMatch(/stray/);
  expect(app.output).toMatch(/closed/);
});

it('stops in order when nothing is left to wait for', async () => {
  const app = run('timer.unref();');
  expect([await app.exit, app.output]).toEqual([0, expect.stringContaining('closed')]);
});

it('ends even when something was left running', async () => {
  const app = run('setInterval(() => {}, 1000);');
  await app.waitFor(/Ready/);
  app.child.kill('SIGTERM');
  expect([await app.exit, app.output]).toEqual([0, expect.stringContaining('still running')]);
});

it('stops in order after any number of uncaught errors', async () => {
  const app = run('', {}, 'for (const n of [1, 2, 3]) void Promise.reject(new Error(`row ${n}`));');
  expect(await app.exit).toBe(1);
  expect(app.output).toMatch(/row 1[^]*row 2[^]*row 3[^]*closed/);
});

it('masks the fields of a log line that are secrets, and leaves ordinary ones', async () => {
  const fields = "{ pwd: 'a', tokenCount: 1, encryptionKey: 'b', key: 'c', bypass: true }";
  const app = run(`log.info(${fields}, 'in');`, { NODE_ENV: 'production' }, 'await app.stop();');
  await app.exit;
  expect(app.output).toContain(
    '"pwd":"***","tokenCount":1,"encryptionKey":"***","key":"c","bypass":true',
  );
});
