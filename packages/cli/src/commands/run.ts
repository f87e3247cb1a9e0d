import { runApp } from '@tenon/app';
import type { CliCommand } from '../command.js';
import { allowTypeScript } from '../load.js';

export const run: CliCommand = {
  name: 'run',
  summary: 'Run the app',
  options: {
    watch: {
      type: 'boolean',
      description: 'Stop in order and start again when source or config changes',
    },
  },
  async run({ options }, target) {
    if (options.watch) return (await import('../watch.js')).watchApp(target);
    await allowTypeScript(target);
    const running = runApp(target);
    // Under --watch, the parent asks for a stop by hanging up. That also works on Windows, and
    // when the parent is killed.
    const stop = (): boolean => process.emit('SIGTERM', 'SIGTERM');
    if (process.connected) process.once('disconnect', stop).channel?.unref();
    else if (process.send) stop();
    await running;
  },
};
