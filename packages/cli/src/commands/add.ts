import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { usageError, type CliCommand } from '../command.js';
import { enable } from '../project/enable.js';
import { install } from '../project/install.js';

export const add: CliCommand = {
  name: 'add',
  usage: 'MODULE',
  summary: 'Install a module and enable it, keeping the comments of the config file',
  async run({ args }, { root }) {
    const [spec, extra] = args;
    if (!spec || extra || spec.startsWith('-'))
      throw usageError('Write "tenon add MODULE", such as "tenon add @tenon/cache".');
    const isOwnFile = /^\..*\.[cm]?[jt]s$/.test(spec);
    if (isOwnFile && !existsSync(resolve(root, spec))) throw usageError(`${spec} does not exist.`);
    const name = isOwnFile ? spec : install(root, spec);
    const file = await enable(root, name);
    console.log(
      file
        ? `Enabled ${name} in ${file}. Add its settings there, then run "tenon check".`
        : `${name} is enabled already.`,
    );
  },
};
