import { spawn, type ChildProcess } from 'node:child_process';
import { until } from './ports.js';

export interface NodeProcess {
  readonly child: ChildProcess;
  /** Standard output and error so far. */
  readonly output: string;
  /** The exit code, or the signal that ended it. */
  readonly exit: Promise<number | NodeJS.Signals>;
  /** Resolves to the first match in the output, and rejects if the process ends without one. */
  waitFor(pattern: RegExp): Promise<RegExpExecArray>;
}

const running = new Set<ChildProcess>();
process.once('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** Runs Node as a user would: without the test runner's `NODE_ENV`. */
export function runNode(
  args: string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
): NodeProcess {
  const env = {
    ...process.env,
    NODE_ENV: undefined,
    FORCE_COLOR: undefined,
    DATABASE_URL: undefined,
    ...options.env,
  };
  const child = spawn(process.execPath, args, { cwd: options.cwd, env });
  let output = '';
  running.add(child);
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (output += text));
  }
  return {
    child,
    get output() {
      return output;
    },
    exit: new Promise((resolve) => {
      child.once('close', (code, signal) => {
        running.delete(child);
        resolve(code ?? signal!);
      });
    }),
    async waitFor(pattern) {
      await until(() => pattern.test(output) || !running.has(child)).catch(() => {});
      const match = pattern.exec(output);
      if (!match) throw new Error(`Expected ${pattern} in:\n${output}`);
      return match;
    },
  };
}
