import assert from 'node:assert';
import { folderWith } from '@tenon-tools/test-servers';
import { median, roundsOf, table, verdict } from '../harness.js';
import { percentile, startApp } from './client.js';

const JOBS = 4000;

const app = await startApp(`pglite:${folderWith({})}`);
const rounds = [];
for (let round = 0; round <= roundsOf(3); round++) {
  await app.backlog(JOBS);
  const result = await app.beside(() => app.work(JOBS));
  // The first round warms up, and fills the list of finished jobs that are kept.
  if (round) rounds.push(result);
}
app.node.child.kill();
assert.equal(await app.node.exit, 0, app.node.output);

const rate = median(rounds.map(({ rate }) => rate));
table(`A backlog of ${JOBS} empty jobs on PGlite`, 'jobs/s', { Tenon: rate });
verdict('over 200 jobs a second', rate / 200, 1);
table('CPU time of a job', 'ms', { Tenon: median(rounds.map(({ costs }) => costs[0])) });

const latencies = rounds.flatMap(({ latencies }) => latencies);
table('Requests that query it meanwhile, 50 a second', 'ms', {
  Median: median(latencies),
  '99th percentile': percentile(latencies, 0.99),
  Slowest: percentile(latencies, 1),
});
verdict('99th percentile over 100 ms', percentile(latencies, 0.99) / 100, 1, { atMost: true });
