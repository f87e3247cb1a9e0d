import { createInterface } from 'node:readline/promises';
import { styleText } from 'node:util';

export function paint(
  color: 'red' | 'green' | 'yellow' | 'dim',
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  return stream.isTTY && !process.env.NO_COLOR
    ? styleText(color, text, { validateStream: false })
    : text;
}

/** Lines up rows of cells. One very long cell does not push the other rows aside. */
export function columns(rows: readonly (readonly string[])[], indent = ''): string {
  const width = (i: number): number =>
    Math.min(56, Math.max(...rows.map((row) => row[i]?.length ?? 0)));
  const widths = (rows[0] ?? []).map((_, i) => width(i));
  return rows
    .map((row) => (indent + row.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join('  ')).trimEnd())
    .join('\n');
}

export async function confirm(question: string): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    return /^y(es)?$/i.test((await terminal.question(`${question} [y/N] `)).trim());
  } catch {
    // Ctrl-C and Ctrl-D mean no.
    return false;
  } finally {
    terminal.close();
  }
}
