import { basename, join, resolve } from 'node:path';
import { readdir } from 'node:fs/promises';
import { named } from '@tenon/core';
import { messageOf, nearest, type Check, type CheckContext } from '@tenon/core/kit';
import { MailRenderer } from '../keys.js';
import type { Source } from './compile.js';
import { ENDINGS, folded, readPartials, readSource, type Part } from './files.js';
import handlebars from './load-handlebars.cjs';

const code = 'MAIL_TEMPLATE';
const partOf = (name: string): Part | undefined =>
  (['subject', 'html', 'text'] as const).find((part) =>
    ENDINGS[part].some((ending) => folded(name).endsWith(ending)),
  );

/** Parses every template in a folder, and looks up the partials that each names. */
export const templateCheck = (root: string, folder: string, name: string): Check => ({
  name: 'mail templates',
  async run(context) {
    // The files of another renderer are not Handlebars.
    if (context.binds(MailRenderer) || context.binds(named(MailRenderer, name))) return;
    await checkFolder(resolve(root, folder), resolve(root, folder), context);
  },
});

async function checkFolder(top: string, folder: string, context: CheckContext): Promise<void> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  });
  const partials: { html?: string[]; text?: string[] } = {};
  for (const entry of entries) {
    if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
    const [file, part] = [join(folder, entry.name), partOf(entry.name)];
    if (entry.isDirectory()) await checkFolder(top, file, context);
    else if (part) {
      const source = await context.attempt(() => readSource(file), file);
      if (!source) continue;
      const kind = part === 'html' ? part : 'text';
      try {
        partials[kind] ??= [...readPartials([top, folder], kind).keys()];
      } catch {
        // A partial that cannot be read is reported in its own turn.
      }
      context.count('mail templates');
      checkSource(source, partials[kind], context);
    }
  }
}

function checkSource(
  { file, text }: Source,
  partials: readonly string[] | undefined,
  { problem }: CheckContext,
): void {
  if (!text.includes('{{')) return;
  const Handlebars = handlebars();
  const used: [name: string, line: number][] = [];
  const inline: string[] = ['@partial-block'];
  class Names extends Handlebars.Visitor {
    override PartialStatement({ name, loc }: hbs.AST.PartialStatement): void {
      if (name.type === 'PathExpression') used.push([name.original, loc.start.line]);
    }
    override DecoratorBlock(node: hbs.AST.DecoratorBlock): void {
      inline.push((node.params[0] as hbs.AST.StringLiteral | undefined)?.value ?? '');
      super.DecoratorBlock(node);
    }
  }
  try {
    new Names().accept(Handlebars.parseWithoutProcessing(text));
  } catch (error) {
    const said = messageOf(error);
    const line = (error as { lineNumber?: number }).lineNumber ?? /line (\d+)/.exec(said)?.[1];
    const message = `Broken template: ${said.split('\n').at(-1)}`;
    return problem({ code, message, file, line: Number(line ?? 1) });
  }
  // A partial may use one that the template around it defines, or that lies beside that template.
  if (!partials || basename(file).startsWith('_')) return;
  for (const [name, line] of used) {
    if (partials.includes(name) || inline.includes(name)) continue;
    const near = nearest(name, partials);
    const hint = near ? `Did you mean "${near}"?` : `Its file's name starts with _${name}.`;
    problem({ code, message: `There is no partial "${name}".`, file, line, hint });
  }
}
