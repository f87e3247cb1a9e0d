import { ISOLATIONS, type TransactionOptions } from '../database.js';
import { mask } from './lexer.js';
import { splitPlain } from './split.js';

/** A library's statement that Tenon carries out itself, in place of sending it. */
export type Control =
  | {
      readonly command: 'BEGIN';
      readonly options: TransactionOptions;
      readonly deferrable: boolean;
    }
  | { readonly command: 'COMMIT' | 'ROLLBACK'; readonly chain: boolean }
  | { readonly command: 'SET'; readonly options: TransactionOptions }
  | { readonly command: 'LISTEN' | 'UNLISTEN'; readonly channel: string | undefined };

const MAY_HOLD_ONE =
  /(?:^|[;\r\n]|\*\/)[ \t\f\v]*(?:begin|start|commit|end|rollback|abort|listen|unlisten|set)\b/i;
const MODES = `((?:[ ,]+(?:isolation level (?:${ISOLATIONS.join('|')})|read (?:only|write)|(?:not )?deferrable))*)`;
const BEGIN = new RegExp(`^(?:begin(?: work| transaction)?|start transaction)${MODES}$`);
const SET = new RegExp(`^set transaction isolation level (?:${ISOLATIONS.join('|')})$`);
const END =
  /^(?:(commit|end)|rollback|abort)(?: work| transaction)?(?: and no chain|( and chain))?$/;
const LISTEN = /^(un)?listen\s*(?:"((?:[^"]|"")+)"|(?<=\s)([\p{L}_][\p{L}\d_$]*)|\*)$/iu;

const optionsOf = (modes: string): TransactionOptions => ({
  isolation: ISOLATIONS.find((level) => modes.includes(level)),
  readOnly: modes.includes('read only'),
});

export function controlOf(statement: string): Control | undefined {
  const code = mask(statement, 'postgres', []).trim();
  const listen = LISTEN.exec(code);
  if (listen) {
    const channel =
      listen[2]?.replaceAll('""', '"') ?? listen[3]?.replace(/[A-Z]/g, (c) => c.toLowerCase());
    return { command: listen[1] ? 'UNLISTEN' : 'LISTEN', channel };
  }
  const words = code.replace(/\s+/g, ' ').toLowerCase();
  const modes = BEGIN.exec(words)?.[1];
  if (modes !== undefined) {
    return {
      command: 'BEGIN',
      options: optionsOf(modes),
      deferrable: /(?<!not )deferrable/.test(modes),
    };
  }
  if (SET.test(words)) return { command: 'SET', options: optionsOf(words) };
  const end = END.exec(words);
  return end ? { command: end[1] ? 'COMMIT' : 'ROLLBACK', chain: !!end[2] } : undefined;
}

/** The statements of a text, if Tenon must carry out any of them itself. */
export function statementsWithControl(text: string): string[] | undefined {
  if (!MAY_HOLD_ONE.test(text)) return undefined;
  const statements = splitPlain(text, 'postgres');
  return statements?.some(controlOf) ? statements : undefined;
}

export const copiesFromStdin = (text: string): boolean =>
  /stdin/i.test(text) && /(?:^|;)\s*copy\b[^;]*\bfrom\s+stdin\b/i.test(mask(text, 'postgres'));
