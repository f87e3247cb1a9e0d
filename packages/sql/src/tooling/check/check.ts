import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pemCheck, type CheckContext } from '@tenon/core/kit';
import { passwordIn } from '../../password.js';
import type { Settings } from '../../settings.js';
import { isEmbedded } from '../../url/engines.js';
import { readUrl } from '../../url/read.js';
import { checkMigrations, dialectOf } from './migrations.js';
import { StatementSource } from '../statements.js';

/** Reads each database's migrations, key files and mappers, and with `--sql` prepares the statements too. */
export async function checkDatabases(
  all: Record<string, Settings>,
  root: string,
  context: CheckContext,
): Promise<void> {
  const databases = [];
  for (const [name, settings] of Object.entries(all)) {
    if (!isEmbedded(settings.url)) await checkKeys(settings, `db.${name}`, root, context);
    const of = { name, root, all };
    const sound = await checkMigrations(of, context);
    const sources = [];
    for (const { value } of context.entries(StatementSource))
      if (value?.db === name) sources.push(await value.read(dialectOf(settings.url), context));
    databases.push({ ...of, sound, sources });
  }
  if (context.flags.has('sql') && databases.length)
    await (await import('./run.js')).checkStatements(databases, context);
}

async function checkKeys(
  { url, tls, passwordPath }: Settings,
  name: string,
  root: string,
  context: CheckContext,
): Promise<void> {
  await pemCheck({ ...readUrl(url).tls, ...Object(tls) }, name, root).run(context);
  if (!passwordPath) return;
  const file = resolve(root, passwordPath);
  if (existsSync(file)) {
    context.count('key files');
    await context.attempt(passwordIn(file), file);
  } else {
    const message = `The file of ${name}.passwordPath is not on this machine.`;
    context.unchecked({ code: 'FILE_ABSENT', message, file });
  }
}
