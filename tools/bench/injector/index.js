import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { interleave, pin, table, verdict } from '../harness.js';
import { contenders } from './contenders.js';
import { coldProgram, warmProgram } from './programs.js';
import { cold, scenarios } from './scenarios.js';

const folder = join(import.meta.dirname, 'dist');
mkdirSync(folder, { recursive: true });

function write(name, source) {
  const file = join(folder, `${name.replace(/\W+/g, '-')}.js`);
  writeFileSync(file, source);
  return file;
}

function report(title, unit, times, { target, overByHand }) {
  const { Tenon, 'hand-written': byHand, ...peers } = times;
  table(title, unit, times);
  const lead = Math.min(...Object.values(peers)) / Tenon;
  if (target) verdict('speed over the fastest peer', lead, target);
  else if (overByHand)
    verdict('time over hand-written', Tenon / byHand, overByHand, { atMost: true });
  else console.log(`  speed over the fastest peer: ${lead.toFixed(2)}x`);
}

const answer = (child) =>
  Promise.race([once(child, 'message'), child.failure]).then(([message]) => message);

for (const [scenario, { title, classes, ...targets }] of Object.entries(scenarios)) {
  const children = [];
  const samplers = {};
  for (const [name, contender] of Object.entries(contenders)) {
    const child = fork(write(`${scenario} ${name}`, warmProgram(contender, scenario, classes)), {
      execArgv: [],
    });
    child.failure = once(child, 'exit').then(([code]) =>
      code ? Promise.reject(new Error(`${name} failed.`)) : [],
    );
    children.push(child);
    await answer(child);
    pin(child);
    samplers[name] = () => (child.send('go'), answer(child));
  }
  report(title, 'ns', await interleave(samplers, 21), targets);
  for (const child of children) child.kill();
}

function coldSampler(name, count) {
  const file = write(`cold ${count} ${name}`, coldProgram(contenders[name], cold(count)));
  return () => Number(execFileSync(process.execPath, [file]));
}
const coldSamplers = Object.keys(contenders).map((name) => [name, coldSampler(name, 1000)]);
report(
  'Fresh process: import, wire and build 1,000 singletons',
  'ms',
  await interleave(Object.fromEntries(coldSamplers), 21),
  { target: 1.3 },
);

const growth = await interleave(
  { '2,000': coldSampler('Tenon', 2000), '20,000': coldSampler('Tenon', 20_000) },
  5,
);
table('Tenon in a fresh process, by number of singletons', 'ms', growth);
verdict('time for ten times the bindings', growth['20,000'] / growth['2,000'], 15, {
  atMost: true,
});
