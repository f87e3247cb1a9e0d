import { listOf } from '@tenon/core';
import { Command } from '@tenon/core/kit';
import type { CliCommand, Target } from '../command.js';
import { loadApp } from '../load.js';
import { confirm } from '../terminal.js';

/** The commands that the app's modules add. Each starts only what it says it needs. */
export async function contributedCommands(target: Target): Promise<CliCommand[]> {
  const app = await loadApp(target, 'warn');
  return app.get(listOf(Command)).map((command) => ({
    name: command.name,
    summary: command.summary,
    usage: command.usage,
    options: command.options,
    async run(input) {
      try {
        await app.start({ only: command.needs(input) });
        return await command.run({ ...input, get: app.get, print: console.log, confirm });
      } finally {
        await app.stop();
      }
    },
  }));
}
