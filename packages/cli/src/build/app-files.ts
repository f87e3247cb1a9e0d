import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, isAbsolute, join, resolve } from 'node:path';
import type { LoadedConfig } from '@tenon/config';
import { decodeText, messageOf } from '@tenon/core/kit';
import { buildList } from '../project/manifest.js';
import { isWithin, slashed } from '../project/paths.js';
import { holdsKey } from '../project/private-files.js';
import { textsOf } from '../project/settings.js';
import { referencesIn, type Reference } from './references.js';
import { UNKNOWN } from './sketch.js';
import { filesUnder, isCode } from './walk.js';

const FOLDERS = ['conf', 'templates', 'views', 'public', 'mappers'];
const FOLDER_SETTING = /(^|\.)(templates|migrations\.dir)$/;
const INCLUDE = /\binclude\s+(?:\w+\(\s*)*"([^"]+)"/g;
const BESIDE = /new URL\(\s*['"`](\.[^'"`$]*)['"`]\s*,\s*import\.meta\.url/g;
const FROM_ROOT = /['"`]([\w.][^'"`$\n]*\.(?:xml|sql))['"`]/g;
const PRIVATE = 'may hold secrets or data, and is not copied.';
const FILES_HINT = 'If the file is part of the app, list it under tenon.files in package.json.';
const WRITTEN_HINT = 'Keep what the app writes under data/, or list this under tenon.files.';
const IMPORT_HINT = 'Write the name in an import(), as in import(`./plugins/${name}.ts`).';

const matches = (file: string, pattern: RegExp): string[] =>
  Array.from(decodeText(readFileSync(file), file).matchAll(pattern), (match) => match[1]!);

/** The path itself, or if it is computed, the deepest folder that it is known to be in. */
const fixedPart = (root: string, path: string): string =>
  resolve(root, path.includes(UNKNOWN) ? path.split(UNKNOWN)[0]!.replace(/[^\\/]*$/, '') : path);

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
  const canTake = (path: string): boolean => {
    if (isWithin(path, root) || !existsSync(path)) return false;
    if (!isWithin(root, path))
      warnings.add(`${slashed(root, path)} is outside the app's folder, and is not copied.`);
    else if (isPrivate(path)) warnings.add(`${slashed(root, path)} ${PRIVATE}`);
    else return true;
    return false;
  };
  const take = (path: string, withCode = true): void => {
    for (const file of canTake(path) ? filesUnder(path, isPrivate) : [])
      if (withCode || !isCode(file)) files.add(file);
  };
  const holdsSources = (folder: string): boolean => sources.some((one) => isWithin(folder, one));
  const isUsual = (path: string): boolean => FOLDERS.includes(slashed(root, path));

  const references = sources.filter(isCode).flatMap((source) => {
    const name = slashed(root, source);
    try {
      return referencesIn(root, source).map((one) => ({ ...one, place: `${name}:${one.line}` }));
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      warnings.add(`${name} was not searched for names of files: ${messageOf(error)}`);
      return [];
    }
  });
  const writes = references.filter(({ kind }) => kind === 'written');
  const unplaced = writes.find(({ path }) => path.startsWith(UNKNOWN));
  const written = writes
    .map(({ path, place }) => ({ path: fixedPart(root, path), place }))
    .filter(({ path }) => !isWithin(path, root) && !holdsSources(path));

  // That the code reads a file does not make it a part of the app: it may be this machine's.
  const reasonToWithhold = (path: string): string | undefined => {
    if (isPrivate(path)) return PRIVATE;
    const writer = written.find((one) => isWithin(one.path, path));
    if (writer) return `is not copied, since ${writer.place} writes there. ${FILES_HINT}`;
    return holdsKey(path) ? `holds a private key, and is not copied. ${FILES_HINT}` : undefined;
  };
  const withheld = new Map<string, string>();
  const withhold = (path: string): boolean => {
    const reason = reasonToWithhold(path);
    // Nobody needs to hear of a .gitkeep.
    if (reason && !basename(path).startsWith('.')) withheld.set(path, reason);
    return reason !== undefined;
  };

  const doubtful = new Map(written.map(({ path, place }) => [path, `${place} writes there`]));
  const follow = ({ kind, path, place }: Reference & { place: string }): void => {
    if (kind === 'written') return;
    if (kind === 'code')
      return void warnings.add(`${place} loads code that the build cannot follow. ${IMPORT_HINT}`);
    const start = fixedPart(root, path);
    const isComputed = path.includes(UNKNOWN);
    const isKnown =
      isWithin(root, start) &&
      existsSync(start) &&
      start !== root &&
      basename(start) !== 'node_modules';
    if (isComputed && !isKnown)
      return void warnings.add(`${place} computes the name of a file. ${FILES_HINT}`);
    if (!canTake(start) || withhold(start)) return;
    // A folder's name may reach a write through a field or an import.
    if (unplaced && statSync(start).isDirectory() && !holdsSources(start) && !isUsual(start))
      doubtful.set(start, `${unplaced.place} may write there`);
    // Code that lies among the sources is carried only where the name's ending asks for it.
    const ending = isCode(path) ? extname(path) : undefined;
    const withCode = !holdsSources(start);
    for (const file of filesUnder(start, withhold))
      if (withCode || !isCode(file) || extname(file) === ending) files.add(file);
    if (isComputed)
      notes.add(`Carried ${slashed(root, start)}/, in which ${place} computes a name.`);
  };

  const listed = buildList(root, 'files');
  for (const name of listed.filter((one) => !existsSync(resolve(root, one))))
    warnings.add(`package.json has ${name} in tenon.files, but it does not exist.`);
  const named = texts.filter(([path, text]) => FOLDER_SETTING.test(path) && !isAbsolute(text));
  for (const name of [...FOLDERS, ...listed, ...named.map(([, text]) => text)])
    take(resolve(root, name));
  const tops = new Set(sources.map((source) => slashed(root, dirname(source)).split('/')[0]!));
  for (const top of tops) take(join(root, top), false);
  references.forEach(follow);
  for (const source of sources) {
    // A file that is named in this way is asked for, as one in tenon.files is.
    for (const name of matches(source, BESIDE)) {
      const path = resolve(dirname(source), name);
      if (statSync(path, { throwIfNoEntry: false })?.isFile()) take(path);
    }
    for (const name of matches(source, FROM_ROOT))
      for (const path of [resolve(root, name), resolve(dirname(source), name)])
        if (canTake(path) && !withhold(path)) take(path);
  }
  // The set grows as it is read, so includes of includes are found too.
  for (const file of files) {
    if (!file.endsWith('.conf')) continue;
    for (const name of matches(file, INCLUDE).filter((one) => !isAbsolute(one)))
      for (const ending of ['', '.conf', '.json', '.properties'])
        for (const from of [root, dirname(file)]) take(resolve(from, name + ending));
  }
  for (const [path, reason] of withheld) {
    const isCarried = filesUnder(path).some((file) => files.has(file));
    if (!isCarried) warnings.add(`${slashed(root, path)} ${reason}`);
  }
  for (const [path, reason] of doubtful) {
    const isListed = listed.some((name) => isWithin(resolve(root, name), path));
    if (!isListed && filesUnder(path).some((file) => files.has(file)))
      warnings.add(`${slashed(root, path)} is carried, though ${reason}. ${WRITTEN_HINT}`);
  }
  return { files: [...files], notes: [...notes], warnings: [...warnings] };
}
