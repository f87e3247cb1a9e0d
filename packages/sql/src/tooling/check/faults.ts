import { messageOf } from '@tenon/core/kit';
import type { Fault, Tooling } from '../../engines/tooling.js';
import { mask } from '../../text/lexer.js';
import type { Dialect } from '../../text/syntax.js';

/** Reads a driver's error. One that is not about the statement, such as a lost link, is thrown. */
export function faultOf(error: unknown, text: string, dialect: Dialect, tooling: Tooling): Fault {
  const fields = error as Record<string, string | undefined>;
  const { position } = fields;
  const otherwise = tooling.kindOf(fields);
  if (!otherwise) throw error;
  const message = messageOf(error);
  const [kind = otherwise, pattern] = tooling.messages.find(([, one]) => one.test(message)) ?? [];
  const name = pattern?.exec(message)!.slice(1).find(Boolean);
  const short = message.startsWith('You have an error')
    ? `Syntax error near '${(name ?? '').split('\n')[0]!.slice(0, 40)}'`
    : message.replace(/\btenon_scratch_\w+\./g, '');
  const fault = { kind, message: short, name };
  // PostgreSQL counts characters, from 1.
  if (position) return { ...fault, at: [...text].slice(0, +position - 1).join('').length };
  const parameter = /parameter (\$\d+)/.exec(message)?.[1];
  if (kind !== 'syntax')
    return { ...fault, at: find(mask(text, dialect, ['string']), name ?? parameter, kind) };
  const near = name ? text.indexOf(name) : text.length;
  // SQLite names only a word, which tells the place if the statement has it once.
  const sure = near >= 0 && (tooling.quotesRest || !name || near === text.lastIndexOf(name));
  return { ...fault, at: sure ? near : undefined };
}

/** Where a name is used, past other tables' columns and aliases. */
function find(code: string, name: string | undefined, kind: Fault['kind']): number | undefined {
  if (!name) return undefined;
  const steps = name.split('.').map((step) => step.replace(/[\\^$*+?()[\]{}|/]/g, '\\$&'));
  const word = `${steps.join('["`\\]]?\\.["`\\[]?')}(?![\\p{L}\\d_])`;
  const lead = kind === 'table' ? '\\b(?:from|join|into|update)\\s+' : '[^.]|^';
  const patterns = [
    `(?<=(?:${lead})["\`]?)(?<![\\p{L}\\d_.]|\\bas\\s+)${word}${kind === 'function' ? '\\s*\\(' : ''}`,
    `(?<![\\p{L}\\d_])${word}`,
  ];
  return patterns.map((one) => code.search(new RegExp(one, 'iu'))).find((at) => at >= 0);
}
