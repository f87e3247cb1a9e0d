import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from './ports.js';

export interface TestServer {
  readonly url: string;
  /** False for a server named by the environment, which must not be killed or frozen. */
  readonly owned: boolean;
  /** Ends the server and deletes its data. */
  stop(): Promise<void>;
  /** Ends it with SIGKILL, and keeps its data. */
  kill(): Promise<void>;
  /** Starts it again on the same port and data, killing it first if it still runs. */
  restart(): Promise<void>;
  /** SIGSTOP: it keeps its sockets open and answers nothing. */
  freeze(): void;
  thaw(): void;
}

export interface ServerSpec {
  readonly url: string;
  readonly command: string;
  readonly args: readonly string[];
  readonly options?: SpawnOptions;
  /** Deleted on stop. */
  readonly dir?: string;
  /** Whether it serves yet, given all that it has printed since it was launched. */
  ready(output: string): unknown;
}

export const tempFolder = (name: string): string => mkdtempSync(join(tmpdir(), `tenon-${name}-`));

const running = new Set<() => void>();
process.once('exit', () => running.forEach((kill) => kill()));

/** The process and its children. PostgreSQL's each lead a session, so a group signal misses them. */
function family(pid: number): number[] {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    return [pid, ...children.map(Number)];
  } catch {
    return [pid];
  }
}

/** Launches a server process, and resolves once it serves. */
export async function launch(spec: ServerSpec): Promise<TestServer> {
  let child: ChildProcess;
  const alive = (): boolean => child.exitCode === null && child.signalCode === null;
  const signal = (name: NodeJS.Signals): void => {
    for (const pid of alive() && child.pid ? family(child.pid) : []) {
      try {
        process.kill(pid, name);
      } catch {
        // It ended by itself meanwhile.
      }
    }
  };
  const killNow = (): void => {
    // Frozen first, so that it cannot start new children while the others are ended.
    signal('SIGSTOP');
    signal('SIGKILL');
  };
  const kill = async (): Promise<void> => {
    running.delete(killNow);
    if (!alive()) return;
    killNow();
    await once(child, 'exit');
  };
  const start = async (attempts = 5): Promise<void> => {
    let output = '';
    child = spawn(spec.command, spec.args, { ...spec.options, stdio: ['ignore', 'pipe', 'pipe'] });
    await once(child, 'spawn');
    running.add(killNow);
    for (const stream of [child.stdout!, child.stderr!]) {
      stream.on('data', (chunk) => (output = (output + String(chunk)).slice(-20_000)));
    }
    const served = await until(
      async () => !alive() || (await spec.ready(output)),
      spec.command,
      120_000,
    ).catch(() => false);
    if (served && alive()) return;
    await kill();
    // A killed server's last children may hold its files for a moment more.
    if (served && attempts > 1) return start(attempts - 1);
    throw new Error(`${spec.command} did not start:\n${output}`);
  };

  await start();
  return {
    url: spec.url,
    owned: true,
    kill,
    restart: () => kill().then(() => start()),
    freeze: () => signal('SIGSTOP'),
    thaw: () => signal('SIGCONT'),
    async stop() {
      await kill();
      if (spec.dir) rmSync(spec.dir, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export interface StartOptions {
  /** Start a server even if the environment names one. Tests that kill or freeze need this. */
  own?: boolean;
}

/** The server that a variable names, if it is set and the caller can do with one. */
export function external(
  variable: string | undefined,
  { own }: StartOptions,
): TestServer | undefined {
  const url = variable && !own ? process.env[variable] : undefined;
  if (!url) return undefined;
  const refuse = (): never => {
    throw new Error(
      `The server in ${variable} is not the tests' own. Start one with { own: true }.`,
    );
  };
  return {
    url,
    owned: false,
    stop: async () => {},
    kill: refuse,
    restart: refuse,
    freeze: refuse,
    thaw: refuse,
  };
}
