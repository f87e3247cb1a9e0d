import { resolve } from 'node:path';
import { PGLITE } from '../build/packages.js';
import type { CliCommand } from '../command.js';
import { paint } from '../terminal.js';

const listOf = (option: unknown): string[] =>
  String(option ?? '')
    .split(',')
    .filter(Boolean);

export const build: CliCommand = {
  name: 'build',
  summary: 'Compile the app to dist/, where "node dist/main.js" runs it',
  options: {
    bundle: { type: 'boolean', description: 'Include the packages, so that dist/ runs by itself' },
    out: { type: 'string', description: 'The folder to write; dist by default' },
    copy: { type: 'string', description: 'Packages to copy whole and not bundle, such as a,b' },
    omit: { type: 'string', description: `Packages to leave out of a bundle, such as ${PGLITE}` },
  },
  async run({ options }, target) {
    const { buildApp } = await import('../build/build.js');
    const out = String(options.out ?? 'dist');
    const { files, copied, omitted, notes, warnings } = await buildApp({
      ...target,
      out: resolve(target.root, out),
      bundle: options.bundle === true,
      copy: listOf(options.copy),
      omit: listOf(options.omit),
    });
    for (const warning of warnings) console.log(`${paint('yellow', 'warning')}  ${warning}`);
    console.log(`Built ${out}/main.js, with ${files} of the app's files.`);
    if (copied.length) console.log(`Copied whole, for this platform: ${copied.join(', ')}.`);
    if (copied.includes(PGLITE))
      console.log(`If production has a database server, --omit ${PGLITE} leaves PGlite out.`);
    if (omitted.length) console.log(`Left out: ${omitted.join(', ')}.`);
    for (const note of notes) console.log(note);
  },
};
