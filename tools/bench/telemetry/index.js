import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { openDatabase, sql } from '@tenon/sql';
import { runNode } from '@tenon-tools/test-servers';
import { startReceiver } from '@tenon-tools/test-servers/otlp';
import { startPostgres } from '@tenon-tools/test-servers/postgres';
import autocannon from 'autocannon';
import { interleave, table, verdict } from '../harness.js';

const PROGRAMS = {
  'No telemetry': ['server.js'],
  '@tenon/telemetry': ['server.js', '--tenon'],
  'Auto-instrumentation': ['--require', './auto.cjs', 'server.js'],
};

const postgres = await startPostgres({ own: true });
const { db, close } = await openDatabase({ url: postgres.url });
await db.execute(sql`create table book (id int primary key, title text)`);
await db.execute(sql`insert into book values (7, 'Emma')`);
await close();

const running = [];
const contenders = {};
for (const [name, program] of Object.entries(PROGRAMS)) {
  const collector = await startReceiver();
  const env = {
    NODE_ENV: 'production',
    DATABASE_URL: postgres.url,
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_METRICS_EXPORTER: 'otlp',
    OTEL_LOGS_EXPORTER: 'none',
    OTEL_BSP_SCHEDULE_DELAY: '100',
    // A contender that dropped spans would be doing less.
    OTEL_BSP_MAX_QUEUE_SIZE: '100000',
  };
  const run = runNode(program, { cwd: import.meta.dirname, env });
  running.push(() => (run.child.kill('SIGKILL'), collector.stop()));
  const url = `${(await run.waitFor(/Listening on ([^"]+)/))[1]}/books/7`;
  assert.deepEqual(await (await fetch(url)).json(), { id: 7, title: 'Emma' });
  contenders[name] = async () => {
    const { requests, duration, errors, non2xx } = await autocannon({
      url,
      connections: 50,
      duration: 2,
    });
    assert.equal(errors + non2xx, 0);
    let sent;
    do [sent] = [collector.requests.length, await sleep(150)];
    while (collector.requests.length > sent);
    const text = Buffer.concat(collector.requests.splice(0).map(({ body }) => body)).toString(
      'latin1',
    );
    if (name !== 'No telemetry')
      for (const mark of ['/books/', 'from book'])
        assert.ok(text.split(mark).length > requests.total, `${name}: ${mark}`);
    return requests.total / duration;
  };
}
const rates = await interleave(contenders, 9);
await Promise.all([...running.map((stop) => stop()), postgres.stop()]);
table('A route that selects by key, with every trace sent', 'requests/s', rates);
verdict(
  'The module over auto-instrumentation',
  rates['@tenon/telemetry'] / rates['Auto-instrumentation'],
  1,
);
