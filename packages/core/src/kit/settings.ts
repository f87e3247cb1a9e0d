import { WiringError, type Problem } from '../errors.js';
import type { StandardSchema } from '../module.js';
import { readSettings } from '../settings/read.js';

/** Converts and validates settings as the injector does, for use without one. */
export function parseSettings<S>(schema: StandardSchema<S>, input: unknown, name: string): S {
  const problems: Problem[] = [];
  const settings = readSettings(schema, [name], { [name]: input }, problems);
  if (problems.length) throw new WiringError(problems);
  return settings as S;
}
