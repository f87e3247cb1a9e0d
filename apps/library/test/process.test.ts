import { available, folderWith, freePort, runNode } from '@tenon-tools/test-servers';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { expect, it, onTestFinished } from 'vitest';
import { root } from './support.js';

function launch(env) {
  const run = runNode(['dist/main.js'], {
    cwd: root,
    env: { PORT: '0', DATA_DIR: folderWith({}), ...env },
  });
  onTestFinished(() => void run.child.kill('SIGKILL'));
  return run;
}
async function serve(env) {
  const run = launch(env);
  const [, url] = await run.waitFor(/Listening on (http:[^\s"]+)/);
  const post = (path, body) =>
    fetch(`${url}/api${path}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  return { run, url, post };
}
async function expectRefusal(env, pattern) {
  const run = launch(env);
  expect([await run.exit, run.output]).toEqual([1, expect.stringMatching(pattern)]);
  expect(run.output).not.toMatch(/^ +at .*:\d+:\d+|hunter2/m);
}

it('keeps a book across Ctrl-C, and refuses a folder or a port that is taken', async () => {
  const DATA_DIR = folderWith({});
  const first = await serve({ DATA_DIR });
  await first.post('/books', { title: 'Kept', author: 'Anonymous' });
  await expectRefusal({ DATA_DIR }, /SQL_DATA_LOCKED/);
  first.run.child.kill('SIGINT');
  expect(await first.run.exit).toBe(0);

  const { url } = await serve({ DATA_DIR });
  expect(await (await fetch(`${url}/api/books`)).json()).toMatchObject({
    total: 7,
    items: { 0: { title: 'Kept' } },
  });
  await expectRefusal({ PORT: new URL(url).port }, /HTTP_PORT_IN_USE/);
}, 180_000);

it('explains a misspelt module, a bad setting and a database that is down', async () => {
  await expectRefusal(
    { TENON_MODULES__ENABLED: '@tenon/http,@tenon/sqll,./dist/module.js' },
    /^1 problem[^]*Did you mean "@tenon\/sql"/,
  );
  await expectRefusal(
    { PORT: 'eighty' },
    /^1 problem[^]*http.port must be a whole number, not "eighty".\n.*PORT/,
  );
  await expectRefusal(
    { DATABASE_URL: `postgres://u:hunter2@127.0.0.1:${await freePort()}/x` },
    /SQL_CONNECTION.*db.default.*ECONNREFUSED/,
  );
});

it.skipIf(!available(postgres))(
  'lends a book once across two processes on PostgreSQL',
  async () => {
    const server = await startPostgres({ own: true });
    onTestFinished(() => server.stop());
    const nodes = await Promise.all([
      serve({ DATABASE_URL: server.url }),
      serve({ DATABASE_URL: server.url, NODE_ENV: 'production' }),
    ]);
    const { id } = await (
      await nodes[0].post('/customers', { name: 'Reader', email: 'reader@example.com' })
    ).json();
    const tries = await Promise.all(
      Array.from({ length: 50 }, (_, i) =>
        nodes[i % 2].post('/books/1/checkout', { customerId: id }),
      ),
    );
    expect(tries.map(({ status }) => status).sort()).toEqual([200, ...Array(49).fill(409)]);
  },
);
