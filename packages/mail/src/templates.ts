import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText, messageOf } from '@tenon/core/kit';
import type { MailRenderer, RenderedMail } from './keys.js';

type Part = keyof RenderedMail;
type Template = [part: Part, fill: (data: object) => string][];

const ENDINGS: [Part, string][] = [
  ['subject', '.subject.txt'],
  ['text', '.txt'],
  ['html', '.html'],
];
// No step begins with a dot, so a name cannot leave the folder.
const STEP = /^[\p{L}\p{N}][\p{L}\p{N}_.-]*$/u;

async function readText(file: string): Promise<string | undefined> {
  try {
    return decodeText(await readFile(file), file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** `_footer.html` is `{{> footer}}` in HTML, and `_footer.txt` is the same in text. */
async function readPartials(dir: string, ending: string): Promise<Record<string, string>> {
  const partials: Record<string, string> = {};
  for (const file of await readdir(dir)) {
    if (file.startsWith('_') && file.endsWith(ending))
      partials[file.slice(1, -ending.length)] = (await readText(join(dir, file))) ?? '';
  }
  return partials;
}

async function load(dir: string, name: string): Promise<Template> {
  if (!name.split('/').every((step) => STEP.test(step)))
    throw new Error('a name is letters, digits and . _ -, with / between folders.');
  // Loaded on first use, since many apps send no template.
  const { default: handlebars } = await import('handlebars');
  const template: Template = [];
  for (const [part, ending] of ENDINGS) {
    const file = join(dir, name + ending);
    const source = await readText(file);
    if (source === undefined) continue;
    const engine = handlebars.create();
    engine.registerPartial(await readPartials(dir, part === 'html' ? '.html' : '.txt'));
    // Strict, so that a misspelt field fails rather than leaving a gap.
    const fill = engine.compile(source, { strict: true, noEscape: part !== 'html' });
    template.push([
      part,
      (data) => {
        try {
          return fill(data);
        } catch (cause) {
          throw new Error(`${file}: ${messageOf(cause)}`, { cause });
        }
      },
    ]);
  }
  if (template.some(([part]) => part !== 'subject')) return template;
  throw new Error(`there is no ${name}.html or ${name}.txt in ${dir}.`);
}

/** Renders the Handlebars files in `dir`. With `reload`, an edit shows in the next message. */
export function templateFiles(dir: string, reload: boolean): MailRenderer {
  const loaded = new Map<string, Promise<Template>>();
  return {
    async render(name, data) {
      const loading = loaded.get(name) ?? load(dir, name);
      loaded.set(name, loading);
      let keep = false;
      try {
        const template = await loading;
        keep = !reload;
        return Object.fromEntries(template.map(([part, fill]) => [part, fill(data)]));
      } finally {
        if (!keep) loaded.delete(name);
      }
    },
  };
}
