import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { decodeText, TenonError, type Command } from '@tenon/core/kit';
import type { Settings } from '../../settings.js';
import type { Table } from './tables.js';

/** `tenon types`. It reads a scratch database, and never the configured one. */
export const typesCommand = (all: Record<string, Settings>, root: string): Command => ({
  name: 'types',
  summary: 'Write a TypeScript type for each table and view that the migrations make',
  options: {
    out: { type: 'string', description: 'The file to write; src/database-types.ts by default' },
    check: { type: 'boolean', description: 'Write nothing, and fail if the file is out of date' },
  },
  needs: () => [],
  async run({ options, print }) {
    const [{ migrationsOf }, { withScratch }, { readTables }, { HEADER, printTypes, wordsOf }] =
      await Promise.all([
        import('../check/migrations.js'),
        import('../scratch.js'),
        import('./tables.js'),
        import('./print.js'),
      ]);
    const out = String(options.out ?? 'src/database-types.ts');
    const file = resolve(root, out);
    const old = existsSync(file) ? decodeText(readFileSync(file), file) : undefined;
    if (old?.trim() && !old.includes(HEADER)) {
      const message = `${out} was not written by tenon types. Move it, or name another file with --out.`;
      throw new TenonError('SQL_TYPES_FILE', message);
    }

    const databases = new Map<string, Table[]>();
    for (const name of Object.keys(all).sort()) {
      const of = { name, root, all };
      if (!(await migrationsOf(of)).length)
        print(`db.${name} has no migrations, so it gets no types.`);
      else databases.set(name, await withScratch(of, ({ db }) => readTables(db)));
    }
    if (!databases.size) throw new TenonError('SQL_NO_MIGRATIONS', 'No database has migrations.');
    const text = printTypes(databases);
    if (old !== undefined && wordsOf(old) === wordsOf(text)) return print(`${out} is up to date.`);
    if (options.check) {
      const again = `tenon types${options.out ? ` --out ${out}` : ''}`;
      const state = old === undefined ? 'does not exist' : 'is out of date';
      throw new TenonError('SQL_TYPES_STALE', `${out} ${state}. Run "${again}".`);
    }
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
    print(`Wrote ${out}.`);
  },
});
