// A package ships the pages of docs/ that its README names, since a registry has no other home
// for them. The copies are in its `manual` folder.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './step.js';

const read = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : undefined);

export const pagesOf = (folder) => [
  ...new Set(read(join(folder, 'README.md'))?.match(/(?<=`manual\/)[\w-]+\.md(?=`)/g)),
];

/** A link to a page that does not come along becomes its text. */
const standalone = (text, pages) =>
  text.replace(
    /^```[^]*?^```|!?\[([^\]\n]*)\]\((?!\w+:|#)([^)#\s]+)[^)\s]*\)/gm,
    (all, words, target) => (!target || pages.includes(target) ? all : words),
  );

export function copyManuals() {
  for (const name of readdirSync(join(root, 'packages'))) {
    const pages = pagesOf(join(root, 'packages', name));
    if (!pages.length) continue;
    const folder = join(root, 'packages', name, 'manual');
    mkdirSync(folder, { recursive: true });
    for (const file of readdirSync(folder)) if (!pages.includes(file)) rmSync(join(folder, file));
    for (const page of pages) {
      const text = standalone(readFileSync(join(root, 'docs', page), 'utf8'), pages);
      if (read(join(folder, page)) !== text) writeFileSync(join(folder, page), text);
    }
  }
}
