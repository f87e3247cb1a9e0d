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

/** Gives nothing off a terminal, or after Ctrl-C or Ctrl-D. */
export async function ask(question: string): Promise<string | undefined> {
  if (!process.stdin.isTTY) return undefined;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    return (await terminal.question(`${question} `)).trim();
  } catch {
    return undefined;
  } finally {
    terminal.close();
  }
}

export async function confirm(question: string): Promise<boolean> {
  return /^y(es)?$/i.test((await ask(`${question} [y/N]`)) ?? '');
}
