import { basename, dirname, join, resolve } from 'node:path';
import type { Logger } from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import type { MailRenderer, RenderedMail } from '../keys.js';
import { compile, type Fill } from './compile.js';
import { ENDINGS, fileOf, namesIn, readPartials, readSource, type Part } from './files.js';
import { Lists } from './lists.js';
import { hintOf, straysIn, survey } from './strays.js';

/** What the files give. `hint` names those that seem meant for a part that is absent. */
export type RenderedFiles = RenderedMail & { readonly hint?: string };

interface Template {
  readonly fills: Map<Part, Fill>;
  /** Rejects if there is no such template. */
  readonly hint: Promise<string>;
}

const PARTS = Object.keys(ENDINGS) as Part[];
// No step begins with a dot, so a name cannot leave the folder.
const STEP = /^[\p{L}\p{N}][\p{L}\p{N}_.-]*$/u;

/** Renders the Handlebars files in a folder. With `reload`, an edit shows in the next message. */
export class TemplateFiles implements MailRenderer {
  readonly #loaded = new Map<string, Template>();
  readonly #dir: string;

  constructor(
    private readonly root: string,
    folder: string,
    private readonly logger: Logger,
    private readonly reload = false,
  ) {
    this.#dir = resolve(root, folder);
  }

  /** It reads its files and `data` before it first waits, as the caller may then change `data`. */
  async render(name: string, data: object): Promise<RenderedFiles> {
    const { fills, hint } = this.#loaded.get(name) ?? this.#load(name);
    const rendered: RenderedMail = {};
    const lists = new Lists();
    for (const [part, fill] of fills) {
      try {
        rendered[part] = fill(data, lists);
      } catch (error) {
        // By then it is forgotten, so the next message sees a mended file.
        await hint;
        throw await this.#explain(error, part);
      }
    }
    return { ...rendered, hint: await hint };
  }

  #load(name: string): Template {
    if (!name.split('/').every((step) => STEP.test(step)))
      throw new Error('a name is letters, digits and . _ -, with / between folders.');
    const [folder, stem] = [join(this.#dir, dirname(name)), basename(name)];
    const names = namesIn(folder);
    const found = PARTS.filter((part) => fileOf(names, stem, part));
    const hasBody = found.some((part) => part !== 'subject');

    const fills: Template['fills'] = new Map();
    for (const part of hasBody ? found : []) {
      const source = readSource(join(folder, fileOf(names, stem, part)!));
      const partials = readPartials([this.#dir, folder], part === 'html' ? part : 'text');
      fills.set(part, compile(source, partials, part === 'html'));
    }
    const template = {
      fills,
      hint: hasBody ? this.#hint(name, found) : this.#absence(name, names),
    };
    // Reading blocks the event loop, so a burst of messages shares even what is not kept.
    this.#loaded.set(name, template);
    const forget = (): void => void this.#loaded.delete(name);
    template.hint.then(this.reload ? forget : undefined, forget);
    return template;
  }

  async #absence(name: string, names: string[]): Promise<never> {
    const stem = basename(name);
    const bare = stem.replace(/\.(html|txt)$/, '');
    const hint =
      bare !== stem && names.includes(stem)
        ? ' Name a template without its ending.'
        : await this.#search(bare, ['html', 'text']);
    throw new Error(`there is no ${name}.html or ${name}.txt in ${this.#dir}.${hint}`);
  }

  /** Names, and warns of, the files that seem meant for a part that the template lacks. */
  async #hint(name: string, found: Part[]): Promise<string> {
    const [folder, stem] = [join(this.#dir, dirname(name)), basename(name)];
    const missing = PARTS.filter((part) => !found.includes(part));
    if (!missing.length) return '';
    const above = folder === resolve(this.root) ? [] : await survey([dirname(folder)], 0);
    const nearby = new Map([...(await survey([folder], 1)), ...above]);
    const hint = hintOf(straysIn(nearby, stem, missing, found));
    if (hint) {
      const lacks = missing.map((part) => name + ENDINGS[part][0]).join(' or ');
      this.logger.warn({ template: name }, `There is no ${lacks} in ${this.#dir}.${hint}`);
    }
    return hint;
  }

  async #explain(cause: unknown, part: Part): Promise<unknown> {
    const [, partial] = /The partial (.+) could not be found$/.exec(messageOf(cause)) ?? [];
    if (!partial) return cause;
    const kind = part === 'html' ? part : 'text';
    const file = `_${basename(partial)}${ENDINGS[kind][0]}`;
    const hint = await this.#search(`_${basename(partial)}`, [kind]);
    const message = `${messageOf(cause)}. {{> ${basename(partial)}}} reads ${file} in ${this.#dir}.${hint}`;
    return new Error(message, { cause });
  }

  async #search(stem: string, parts: Part[]): Promise<string> {
    return hintOf(straysIn(await survey([this.#dir, resolve(this.root)], 3), stem, parts));
  }
}
