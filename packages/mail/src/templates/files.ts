import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeText } from '@tenon/core/kit';
import type { RenderedMail } from '../keys.js';
import type { Source } from './compile.js';

export type Part = keyof RenderedMail;

// Editors and other tools add an ending of their own.
const spellings = (...endings: string[]): string[] =>
  ['', '.hbs', '.handlebars', '.txt'].flatMap((more) => endings.map((ending) => ending + more));

/** The endings of each part's file. The first is the usual one, and an earlier one wins. */
export const ENDINGS: Record<Part, string[]> = {
  subject: spellings('.subject.txt', '.subject'),
  text: spellings('.txt', '.text'),
  html: spellings('.html', '.htm'),
};

/** File systems differ in whether case and the form of an accent tell two names apart. */
export const folded = (name: string): string => name.normalize().toLowerCase();

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code!)) return [];
    throw error;
  }
}

/** Which of a folder's files holds that part of the template `stem`. */
export function fileOf(names: readonly string[], stem: string, part: Part): string | undefined {
  for (const wanted of ENDINGS[part].map((ending) => stem + ending)) {
    if (names.includes(wanted)) return wanted;
    const found = names.find((name) => folded(name) === folded(wanted));
    if (found) return found;
  }
  return undefined;
}

export const readSource = (file: string): Source => ({
  file,
  text: decodeText(readFileSync(file), file),
});

/** `_footer.html` is `{{> footer}}` in HTML, and `_footer.txt` in text. An earlier folder wins. */
export function readPartials(folders: string[], part: Part): Map<string, Source> {
  const partials = new Map<string, Source>();
  for (const folder of new Set(folders)) {
    const names = namesIn(folder).filter((name) => name.startsWith('_'));
    for (const ending of ENDINGS[part]) {
      for (const name of names.filter((one) => folded(one).endsWith(ending))) {
        const stem = name.slice(1, -ending.length);
        if (!partials.has(stem)) partials.set(stem, readSource(join(folder, name)));
      }
    }
  }
  return partials;
}
