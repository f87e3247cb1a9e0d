import type { LoadedConfig } from '@tenon/config';
import { maskSettings } from '@tenon/core/kit';
import type { CliCommand } from '../command.js';
import { loadApp } from '../load.js';
import { columns } from '../terminal.js';

interface Setting {
  readonly path: string;
  readonly value: unknown;
  readonly origin: string;
}

const fold = (name: string): string => name.replace(/[-_]/g, '').toLowerCase();

/** The path as the config spells it, or nothing if only a default set it. */
function writtenPath(config: LoadedConfig, path: string[]): string[] | undefined {
  const written: string[] = [];
  let value: unknown = config.values;
  for (const name of path) {
    // One piece of text may have been converted to a whole list or object.
    if (typeof value !== 'object' || !value) break;
    const names = Object.keys(value);
    const found = names.includes(name) ? name : names.find((one) => fold(one) === fold(name));
    if (found === undefined) return undefined;
    written.push(found);
    value = (value as Record<string, unknown>)[found];
  }
  return written;
}

function flatten(config: LoadedConfig, value: unknown, path: string[]): Setting[] {
  if (value === undefined) return [];
  if (typeof value === 'object' && value && Object.keys(value).length) {
    return Object.entries(value).flatMap(([name, item]) => flatten(config, item, [...path, name]));
  }
  const written = writtenPath(config, path);
  const origin = (written && config.originOf(written)) ?? 'default';
  const secret = written && config.isSecret(written);
  return [{ path: path.join('.'), value: secret ? '***' : value, origin }];
}

export const config: CliCommand = {
  name: 'config',
  summary: 'Print the effective settings and where each came from, with secrets masked',
  options: { json: { type: 'boolean', description: 'Print a list of { path, value, origin }' } },
  async run({ options }, target) {
    const app = await loadApp(target);
    const all = app.injector
      .modules()
      .flatMap(({ module, settings }) =>
        flatten(app.config, maskSettings(settings, module.settings), module.name.split('.')),
      );
    const rows = all.map(({ path, value, origin }) => [
      `${path} = ${JSON.stringify(value)}`,
      `# ${origin}`,
    ]);
    console.log(options.json ? JSON.stringify(all, null, 2) : columns(rows));
  },
};
