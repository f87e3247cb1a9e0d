import { readFileSync, statSync } from 'node:fs';
import { dirname, extname, relative, resolve } from 'node:path';
import { fail } from './errors.js';
import { parseProperties } from './formats/properties.js';
import { parseDocument, type Include } from './hocon/parser.js';
import { LIMITS } from './limits.js';
import type { Fields, Origin, Syntax } from './syntax.js';

// Weakest first, as HOCON orders an include that has no extension.
const INCLUDABLE = ['.properties', '.json', '.conf'];

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch (error) {
    // What exists but is out of reach is reported by the attempt to read it.
    return (error as NodeJS.ErrnoException).code === 'EACCES';
  }
}

function decode(bytes: Uint8Array, name: string): string {
  const marks = [bytes[0], bytes[1]].join();
  const encoding = /^255,254|^[1-9]\d*,0$/.test(marks)
    ? 'utf-16le'
    : /^254,255|^0,[1-9]/.test(marks)
      ? 'utf-16be'
      : 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes);
  let bad = text.indexOf('\0');
  try {
    if (text.includes('\ufffd')) new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    bad = text.indexOf('\ufffd');
  }
  if (bad < 0) return text;
  const line = text.slice(0, bad).split('\n').length;
  return fail(
    'CONFIG_ENCODING',
    'The file is not UTF-8 or UTF-16 text.',
    { name, line },
    'It may be in a legacy code page. Save it as UTF-8.',
  );
}

export function objectIn(document: Syntax, name: string): Fields {
  return document.kind === 'fields'
    ? document
    : fail('CONFIG_SYNTAX', 'The file must hold keys and values, not a list or a single value.', {
        name,
        line: 1,
      });
}

/** Reads the files of one load, and holds them all to one budget. */
export class Files {
  bytes = 0;
  #count = 0;
  readonly #open: string[] = [];

  constructor(readonly root: string) {}

  nameOf(path: string): string {
    const name = relative(this.root, path);
    return name.startsWith('..') ? path : name;
  }

  spend(bytes: number, name: string): void {
    if ((this.bytes += bytes) > LIMITS.bytes)
      fail('CONFIG_LIMIT', `The config is larger than ${LIMITS.bytes / 2 ** 20} MiB.`, { name });
    if (++this.#count > LIMITS.files)
      fail('CONFIG_LIMIT', `The config reads more than ${LIMITS.files} files.`, { name });
  }

  read(path: string, wantedBy?: Origin): string {
    const name = this.nameOf(path);
    try {
      this.spend(statSync(path).size, name);
      return decode(readFileSync(path), name).replace(/\r\n?/g, '\n');
    } catch (error) {
      const { syscall, code } = error as NodeJS.ErrnoException;
      if (syscall) fail('CONFIG_UNREADABLE', `${name} cannot be read (${code}).`, wantedBy);
      throw error;
    }
  }

  /** Parses the text of the file at `path`, which is the top one unless `from` includes it. */
  parse(text: string, path: string, from?: Include): Syntax {
    const name = this.nameOf(path);
    if (path.endsWith('.properties')) return parseProperties(text, name);
    const json = path.endsWith('.json');
    this.#open.push(path);
    const document = parseDocument(text, {
      name,
      json,
      // To HOCON, an included JSON file is plain JSON.
      interpolates: json && !from,
      prefix: from?.prefix,
      depth: from && from.depth + 1,
      include: (include) => this.#include(include, dirname(path)),
    });
    this.#open.pop();
    return document;
  }

  #include(include: Include, folder: string): Fields[] {
    const { origin } = include;
    const base = resolve(folder, include.name);
    if (/\.ya?ml$/.test(base))
      fail('CONFIG_INCLUDE_REFUSED', 'HOCON cannot include a YAML file.', origin);
    const exact = INCLUDABLE.includes(extname(base)) || isFile(base);
    const paths = (exact ? [base] : INCLUDABLE.map((extension) => base + extension)).filter(isFile);
    if (!paths.length && include.required) {
      fail(
        'CONFIG_INCLUDE_MISSING',
        `The required file ${this.nameOf(base)} does not exist.`,
        origin,
      );
    }
    return paths.map((path) => {
      if (this.#open.includes(path)) {
        const cycle = [...this.#open.slice(this.#open.indexOf(path)), path].map((one) =>
          this.nameOf(one),
        );
        fail('CONFIG_INCLUDE_CYCLE', `Files include each other: ${cycle.join(' -> ')}.`, origin);
      }
      return objectIn(this.parse(this.read(path, origin), path, include), this.nameOf(path));
    });
  }
}
