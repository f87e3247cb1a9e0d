import { existsSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { SerialQueue } from '@tenon/core/kit';
import { watch } from 'chokidar';
import { RECORD } from '../build/output.js';
import type { Target } from '../command.js';
import { isWithin } from '../project/paths.js';
import { dataPlacesOf } from '../project/private-files.js';
import { configOf } from '../project/settings.js';
import { paint } from '../terminal.js';
import { isReferenced, linkedFolders } from './inputs.js';
import { Runner } from './runner.js';

const SOURCE = /\.([cm]?[jt]sx?|sql|xml|eta|html)$|^\.env$|^(conf|src)[\\/]/;
const TOOLING = /^(package(-lock)?\.json|tsconfig.*\.json|pnpm-lock\.yaml|yarn\.lock)$/;
// An editor's save, or a build, is several writes close together. Chokidar drops a file's
// further changes for 50 ms, so a shorter wait could miss the last write.
const SETTLE_MS = 50;

/** Runs the app in a child process, so that each start has fresh modules. Resolves on a signal. */
export async function watchApp(target: Target): Promise<number> {
  const { root } = target;
  const say = (text: string): void => console.log(paint('dim', `[watch] ${text}`));
  const tops = [root, ...linkedFolders(root)];
  const ignored = (path: string): boolean => {
    const name = basename(path);
    if (tops.includes(path) || name === '.env') return false;
    // The app writes to its data folders itself, and must not be restarted for that.
    return (
      /^\.|~$|^node_modules$/.test(name) ||
      tops.some((top) => /^(data|coverage)$/.test(relative(top, path))) ||
      existsSync(join(path, RECORD)) ||
      existsSync(join(path, 'PG_VERSION'))
    );
  };
  const runner = new Runner(target, say);
  const queue = new SerialQueue();
  let ending = false;
  let waiting = false;
  let timer: NodeJS.Timeout | undefined;

  let written: string[] = [];
  const learnPlaces = async (): Promise<void> => {
    // The app reports a config that cannot be read.
    const config = await configOf(root, target.mode).catch(() => undefined);
    if (config) written = dataPlacesOf(root, config).filter((place) => !isWithin(place, root));
  };
  const restart = (file: string): void => {
    // A start that has yet to begin reads this change too.
    if (waiting) return;
    waiting = true;
    say(`${file} changed. Restarting.`);
    const again = async (): Promise<void> => {
      await Promise.all([runner.stop(), learnPlaces()]).finally(() => (waiting = false));
      if (!ending) await runner.start();
    };
    queue.run(again).catch((error: unknown) => say(String(error)));
  };

  const watcher = watch(tops, { ignored, ignoreInitial: true });
  watcher.on('error', (error) => say(String(error)));
  watcher.on('all', (event, path) => {
    const file = relative(root, path);
    if (event.endsWith('Dir') || written.some((place) => isWithin(place, path))) return;
    const isSource = tops.some((top) => isWithin(top, path) && SOURCE.test(relative(top, path)));
    if (TOOLING.test(file)) void runner.dropSpare();
    else if (!isSource && !isReferenced(path, watcher.getWatched())) return;
    clearTimeout(timer);
    timer = setTimeout(restart, SETTLE_MS, file);
  });
  await new Promise<void>((resolve) => watcher.once('ready', resolve));
  await learnPlaces();
  await runner.start();

  await new Promise((resolve) =>
    ['SIGINT', 'SIGTERM'].forEach((signal) => process.on(signal, resolve)),
  );
  ending = true;
  clearTimeout(timer);
  const [code] = await Promise.all([queue.run(() => runner.close()), watcher.close()]);
  return code;
}
