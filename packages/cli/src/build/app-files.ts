import { existsSync, readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { LoadedConfig } from '@tenon/config';
import { decodeText, messageOf } from '@tenon/core/kit';
import { manifestIn } from '../project/manifest.js';
import { isWithin, slashed } from '../project/paths.js';
import { textsOf } from '../project/settings.js';
import { referencesIn, type Reference } from './references.js';
import { UNKNOWN } from './sketch.js';
import { filesUnder, isCode } from './walk.js';

const FOLDERS = ['conf', 'templates', 'views', 'public', 'mappers'];
const FOLDER_SETTING = /(^|\.)(templates|migrations\.dir)$/;
const INCLUDE = /\binclude\s+(?:\w+\(\s*)*"([^"]+)"/g;
const FROM_ROOT = /['"`]([\w.][^'"`$\n]*\.(?:xml|sql))['"`]/g;
const FILES_HINT = 'If the file is part of the app, list it under tenon.files in package.json.';
const IMPORT_HINT = 'Write the name in an import(), as in import(`./plugins/${name}.ts`).';

const matches = (file: string, pattern: RegExp): string[] =>
  Array.from(decodeText(readFileSync(file), file).matchAll(pattern), (match) => match[1]!);

/** The deepest folder that a computed path is known to be in. */
const fixedFolder = (root: string, path: string): string =>
  resolve(root, path.split(UNKNOWN)[0]!.replace(/[^\\/]*$/, ''));

/** The files other than code that the app reads as it runs. */
export function appFiles(
  root: string,
  isPrivate: (path: string) => boolean,
  sources: readonly string[],
  configs: readonly LoadedConfig[],
): { files: string[]; notes: string[]; warnings: string[] } {
  const texts = configs.flatMap(({ values }) => textsOf(values));
  const files = new Set<string>();
  const notes = new Set<string>();
  const warnings = new Set<string>();
  const take = (path: string, withCode = true): void => {
    if (isWithin(path, root) || !existsSync(path)) return;
    if (!isWithin(root, path)) {
      warnings.add(`${slashed(root, path)} is outside the app's folder, and is not copied.`);
    } else if (isPrivate(path)) {
      warnings.add(`${slashed(root, path)} may hold secrets or data, and is not copied.`);
    } else {
      for (const file of filesUnder(path, isPrivate))
        if (withCode || !isCode(file)) files.add(file);
    }
  };

  const follow = (source: string, { kind, path, line }: Reference): void => {
    const place = `${slashed(root, source)}:${line}`;
    const holdsSources = (folder: string): boolean => sources.some((one) => isWithin(folder, one));
    if (kind === 'code') {
      warnings.add(`${place} loads code that the build cannot follow. ${IMPORT_HINT}`);
    } else if (!path.includes(UNKNOWN)) {
      take(path, !holdsSources(path));
    } else {
      const folder = fixedFolder(root, path);
      if (isWithin(folder, root) || !isWithin(root, folder) || !existsSync(folder)) {
        warnings.add(`${place} computes the name of a file. ${FILES_HINT}`);
        return;
      }
      take(folder, !holdsSources(folder));
      if (!isPrivate(folder))
        notes.add(`Carried ${slashed(root, folder)}/, in which ${place} computes a name.`);
    }
  };

  const listed = manifestIn(root)?.tenon?.files ?? [];
  for (const name of listed.filter((one) => !existsSync(resolve(root, one))))
    warnings.add(`package.json has ${name} in tenon.files, but it does not exist.`);
  const named = texts.filter(([path, text]) => FOLDER_SETTING.test(path) && !isAbsolute(text));
  for (const name of [...FOLDERS, ...listed, ...named.map(([, text]) => text)])
    take(resolve(root, name));
  const tops = new Set(sources.map((source) => slashed(root, dirname(source)).split('/')[0]!));
  for (const top of tops) take(join(root, top), false);
  for (const source of sources) {
    try {
      for (const one of isCode(source) ? referencesIn(root, source) : []) follow(source, one);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      warnings.add(
        `${slashed(root, source)} was not searched for names of files: ${messageOf(error)}`,
      );
    }
    for (const name of matches(source, FROM_ROOT))
      for (const from of [root, dirname(source)]) take(resolve(from, name));
  }
  // The set grows as it is read, so includes of includes are found too.
  for (const file of files) {
    if (!file.endsWith('.conf')) continue;
    for (const name of matches(file, INCLUDE).filter((one) => !isAbsolute(one)))
      for (const ending of ['', '.conf', '.json', '.properties'])
        for (const from of [root, dirname(file)]) take(resolve(from, name + ending));
  }
  return { files: [...files], notes: [...notes], warnings: [...warnings] };
}
