import { TenonError } from '../errors.js';

/** Reads UTF-8 or UTF-16, with or without a BOM, and gives every line a `\n` ending. */
export function decodeText(bytes: Uint8Array, file: string): string {
  const [a, b] = bytes;
  const little = (a === 0xff && b === 0xfe) || (a !== 0 && b === 0);
  const big = (a === 0xfe && b === 0xff) || (a === 0 && b !== 0);
  const encoding = little ? 'utf-16le' : big ? 'utf-16be' : 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text.replace(/\r\n?/g, '\n');
  } catch {
    // Reported below, with the line.
  }
  const line = new TextDecoder(encoding)
    .decode(bytes)
    .split(/[\ufffd\0]/, 1)[0]!
    .split('\n').length;
  throw new TenonError(
    'BAD_ENCODING',
    `${file}:${line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.`,
  );
}
