import { LIMITS } from './limits.js';
import type { Origin } from './syntax.js';

export interface ConfigProblem {
  readonly code: string;
  /** What is wrong, then a line each for the place and a hint. It never quotes a value. */
  readonly message: string;
}

/** The config cannot be read. Its `code` is the first problem's. */
export class ConfigError extends Error {
  override name = 'ConfigError';
  readonly code: string;

  constructor(readonly problems: readonly ConfigProblem[]) {
    const list = problems.map(({ code, message }, i) => `\n\n${i + 1}) ${code}  ${message}`);
    super(`${list.length} problem${list.length === 1 ? '' : 's'} in the config${list.join('')}`);
    this.code = problems[0]?.code ?? 'CONFIG';
  }
}

export const placeOf = ({ name, line }: Origin): string => (line ? `${name}:${line}` : name);

export function problem(code: string, sentence: string, at?: Origin, hint?: string): ConfigProblem {
  const place = at ? `\n   at         ${placeOf(at)}` : '';
  return { code, message: sentence + place + (hint ? `\n   hint       ${hint}` : '') };
}

export function fail(...args: Parameters<typeof problem>): never {
  throw new ConfigError([problem(...args)]);
}

export function checkNesting(depth: number, at: Origin): void {
  if (depth > LIMITS.nesting)
    fail('CONFIG_LIMIT', `Values nest more than ${LIMITS.nesting} deep.`, at);
}

export function checkGrowth(added: number, at: Origin): number {
  if (added <= LIMITS.addedValues) return added;
  return fail(
    'CONFIG_LIMIT',
    `Substitutions or aliases add more than ${LIMITS.addedValues} values.`,
    at,
  );
}
