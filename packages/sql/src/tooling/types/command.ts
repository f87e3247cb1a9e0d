import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { decodeText, TenonError, type CommandContext } from '@tenon/core/kit';
import type { CatalogTable } from '../../engines/catalog.js';
import type { Settings } from '../../settings.js';
import { migrationsOf } from '../check/migrations.js';
import { readTables, withScratch } from '../scratch.js';
import { HEADER, printTypes, wordsOf } from './print.js';

/** `tenon types`. It reads a scratch database, and never the configured one. */
export async function writeTypes(
  all: Record<string, Settings>,
  root: string,
  { options, print }: CommandContext,
): Promise<void> {
  const out = String(options.out ?? 'src/database-types.ts');
  const file = resolve(root, out);
  const old = existsSync(file) ? decodeText(readFileSync(file), file) : undefined;
  if (old?.trim() && !old.includes(HEADER)) {
    const message = `${out} was not written by tenon types. Move it, or name another file with --out.`;
    throw new TenonError('SQL_TYPES_FILE', message);
  }

  const databases = new Map<string, CatalogTable[]>();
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
}
