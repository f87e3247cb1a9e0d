import { messageOf } from '@tenon/core/kit';
import jsep from 'jsep';
import { errorAt, unsupported, type Place } from '../errors.js';

const LONGEST = 2000;

const WORDS = new Map([
  ['and', '&&'],
  ['or', '||'],
  ['not', '!'],
  ['eq', '=='],
  ['neq', '!='],
  ['lt', '<'],
  ['lte', '<='],
  ['gt', '>'],
  ['gte', '>='],
]);

const REFUSED = new Map([
  ['@', 'A static reference (@)'],
  ['#', 'An OGNL variable (#)'],
  ['{', 'A list or projection ({...})'],
  ...['in', 'instanceof', 'new', 'band', 'bor', 'xor', 'shl', 'shr', 'ushr'].map(
    (word) => [word, `The operator "${word}"`] as const,
  ),
]);

const TOKEN =
  /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\d[\w.]*|(?:\.\s*)?[\p{L}_$][\p{L}\d_$]*|[=!<>]=+|\S/gu;

/**
 * Parses OGNL with a JavaScript expression parser. Its words become symbols first, since teaching
 * them to jsep would change it for everything else in the process.
 */
export function parseExpression(source: string, place: Place): jsep.CoreExpression {
  const broken = (why: string): Error =>
    errorAt('MAPPER_EXPRESSION', place, `Cannot read "${source}": ${why}.`);
  if (source.length > LONGEST) {
    throw errorAt('MAPPER_TOO_LARGE', place, `An expression has over ${LONGEST} characters.`);
  }
  const translated = source.replace(TOKEN, (token) => {
    if (token === '=') throw broken('= is an assignment. Compare with ==');
    if (REFUSED.has(token)) throw unsupported(place, `${REFUSED.get(token)} in "${source}"`);
    if (!/^\d/.test(token)) return WORDS.get(token) ?? token;
    // Java's suffixes, as in 10L. A long that a number cannot hold is compared as its digits.
    const digits = token.replace(/(?<=\d)[lfdhb]$/i, '');
    return /^\d+$/.test(digits) && !Number.isSafeInteger(+digits) ? `'${digits}'` : digits;
  });
  let tree: jsep.CoreExpression;
  try {
    tree = jsep(translated) as jsep.CoreExpression;
  } catch (error) {
    throw broken(messageOf(error).replace(/ at character \d+$/, ''));
  }
  if (tree.type !== 'Compound') return tree;
  throw broken(
    tree.body.length ? 'an operator is missing, or is not in lower case' : 'it is empty',
  );
}
