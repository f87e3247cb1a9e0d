// Keys become paths here. Both are handled as "binary" text, one character for each UTF-8 byte,
// which sorts in the order that `list` promises.
//
//   covers/Été.png  ->  covers/%c3%89t%c3%a9.png.obj
//
// Names are lower-case ASCII, so a file system that folds case or accents merges no two keys.
// Only files have a dot, so "a" and "a/b" never meet. A long part is cut into folders that end in
// "+", to stay under the 255 bytes that a name may have.

const STEPS = /[^/]{80}|[^/]*\/|[^/]*$/gy;
const FILE = '.obj';

export const toBinary = (text: string): string => Buffer.from(text).toString('latin1');
export const fromBinary = (text: string): string => Buffer.from(text, 'latin1').toString();

const escape = (text: string, unsafe: RegExp): string =>
  text.replace(unsafe, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);

const fileName = (step: string): string => escape(step, /[^a-z\d_.-]/g) + FILE;

function folderName(step: string): string {
  const name = escape(step.replace(/\/$/, ''), /[^a-z\d_-]/g);
  return step.endsWith('/') ? name || '%' : `${name}+`;
}

const isFolder = (step: string): boolean => step.endsWith('/') || step.length === 80;

/** The names on the way to a key's file. */
export function namesOf(key: string): string[] {
  const steps = toBinary(key).match(STEPS)!;
  const last = steps.findIndex((step) => !isFolder(step));
  return [...steps.slice(0, last).map(folderName), fileName(steps[last]!)];
}

/** The part of a key that a name stands for, or `undefined` if the store did not make it. */
export function stepOf(name: string, folder: boolean): string | undefined {
  const stem = folder ? name.replace(/^%$|\+$/, '') : name.slice(0, -FILE.length);
  const text = stem.replace(/%([\da-f]{2})/g, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  const step = folder && !name.endsWith('+') ? `${text}/` : text;
  const canonical = folder ? folderName(step) : fileName(step);
  return canonical === name && isFolder(step) === folder ? step : undefined;
}
