// Runs a command behind a line of progress. Its own output is shown only if it fails.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { clearLine, cursorTo } from 'node:readline';

export const root = join(import.meta.dirname, '../..');

export class StepFailed extends Error {}

const terminal = process.stdout.isTTY;
/** What each step that is under way has to say. */
const running = new Set();

function draw() {
  if (!terminal) return;
  cursorTo(process.stdout, 0);
  clearLine(process.stdout, 0);
  const line = [...running].map((describe) => describe()).join('; ');
  process.stdout.write(line.slice(0, (process.stdout.columns || 80) - 1));
}

/** `progress` is given the output so far, and says how far the step is. */
export async function step(title, [command, ...args], { cwd = root, env, progress } = {}) {
  const began = Date.now();
  let output = '';
  const describe = () =>
    `${title}${progress ? `: ${progress(output)}` : ''} (${Math.round((Date.now() - began) / 1000)} s)`;
  running.add(describe);
  if (!terminal) console.log(`${title}...`);
  // A log gets a line now and then, since it cannot rewrite one.
  const timer = terminal
    ? setInterval(draw, 200)
    : setInterval(() => console.log(describe()), 10_000);

  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    shell: process.platform === 'win32' && command === 'npm',
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (part) => (output += part));
  const [status] = await once(child, 'close').finally(() => {
    clearInterval(timer);
    running.delete(describe);
    if (terminal) process.stdout.write('\r\x1b[K');
  });
  if (status !== 0) throw new StepFailed(`${output}\n${title} failed.`);
  console.log(describe());
}
