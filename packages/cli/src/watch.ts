import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { watch } from 'chokidar';
import type { Target } from './command.js';
import { paint } from './terminal.js';

const SOURCE = /\.([cm]?[jt]sx?|sql|xml|eta|html)$|^\.env$|^(conf|src)[\\/]/;
// An editor's save, or a build, is several writes close together.
const SETTLE_MS = 150;

/** Runs the app in a child process, so that each start has fresh modules. Resolves on a signal. */
export async function watchApp({ root, mode }: Target): Promise<number> {
  const say = (text: string): void => console.log(paint('dim', `[watch] ${text}`));
  const ignored = (path: string): boolean => {
    const name = basename(path);
    if (path === root || name === '.env') return false;
    // The app writes to its data folders itself, and must not be restarted for that.
    return (
      /^\.|~$|^node_modules$/.test(name) ||
      /^(data|coverage)$/.test(relative(root, path)) ||
      existsSync(join(path, 'PG_VERSION'))
    );
  };
  let child: ChildProcess | undefined;
  let ending = false;
  let queue = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;

  const start = (): void => {
    if (ending) return;
    const started = fork(join(import.meta.dirname, 'main.js'), [
      'run',
      '--root',
      root,
      ...(mode ? ['--mode', mode] : []),
    ]);
    child = started.once('exit', (code) => {
      if (child !== started) return;
      child = undefined;
      if (!ending) say(`The app ended with code ${code}. Waiting for a change.`);
    });
  };
  const stop = async (): Promise<number> => {
    const running = child;
    child = undefined;
    if (!running) return 0;
    if (running.connected) running.disconnect();
    const [code] = (await once(running, 'exit')) as [number | null];
    return code ?? 1;
  };

  const watcher = watch(root, { ignored, ignoreInitial: true });
  watcher.on('error', (error) => say(String(error)));
  watcher.on('all', (event, path) => {
    if (event.endsWith('Dir') || !SOURCE.test(relative(root, path))) return;
    clearTimeout(timer);
    timer = setTimeout(() => {
      say(`${relative(root, path)} changed. Restarting.`);
      queue = queue.then(stop).then(start);
    }, SETTLE_MS);
  });
  await new Promise<void>((resolve) => watcher.once('ready', resolve));
  start();

  await new Promise((resolve) =>
    ['SIGINT', 'SIGTERM'].forEach((signal) => process.on(signal, resolve)),
  );
  ending = true;
  clearTimeout(timer);
  const [code] = await Promise.all([queue.then(stop), watcher.close()]);
  return code;
}
