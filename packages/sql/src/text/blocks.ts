import { SYNTAX, type Dialect } from './syntax.js';

const ROUTINE =
  /^(?:create|alter)(?: (?!(?:table|view|index)\b)\S+){0,12}? (?:trigger|procedure|function|event)\b|^begin not atomic\b/;
const WORDS = /[.@]?[\p{L}\d_$]+|[()]/gu;
const OWN_ENDS = new Set(['if', 'loop', 'while', 'repeat', 'case', 'for']);
const HEAD = 16;

/** Tells whether a semicolon is inside the body of a trigger or routine, or inside brackets. */
export class Blocks {
  readonly #head: string[] = [];
  #depth = 0;
  #brackets = 0;
  #previous = '';
  /** An `end` that starts a statement closes a block, unless the next word says what it closes. */
  #ending = false;
  /** The body is MySQL's `if ... end if`, with no `begin` around it. */
  #bareIf = false;

  constructor(private readonly dialect: Dialect) {}

  /** Takes SQL that is outside strings, quoted names and comments. */
  read(code: string): void {
    // Only a statement that creates something can have a body.
    if (this.#head.length && !/^(create|alter|begin)$/.test(this.#head[0]!)) return;
    for (const [token] of code.matchAll(WORDS)) this.#word(token.toLowerCase());
  }

  /** Takes a semicolon, and says whether the statement goes on after it. */
  continues(): boolean {
    if (this.#ending) this.#depth--;
    this.#ending = false;
    this.#previous = ';';
    // A rule's actions are between brackets.
    return (
      this.#depth > 0 ||
      (this.#brackets > 0 && /^create (or replace )?rule /.test(this.#head.join(' ')))
    );
  }

  #word(word: string): void {
    const previous = this.#previous;
    this.#previous = word;
    if (this.#head.length < HEAD) this.#head.push(word);
    if (this.#ending) {
      this.#ending = false;
      if (!OWN_ENDS.has(word) || (word === 'if' && this.#bareIf)) this.#depth--;
    } else if (word === '(' || word === ')') this.#brackets += word === '(' ? 1 : -1;
    else if (this.#brackets) return;
    else if (word === 'end') this.#ending = this.#depth > 0 && /^(;|begin|atomic)$/.test(previous);
    else if (this.#opens(word, previous) && ROUTINE.test(this.#head.join(' '))) this.#depth++;
  }

  #opens(word: string, previous: string): boolean {
    const { body, bodiesNest } = SYNTAX[this.dialect];
    if (this.#depth && !bodiesNest) return false;
    if (word === 'atomic' && previous === 'not') return this.#head.length === 3;
    if (word === 'if') {
      this.#bareIf ||= previous === 'row' && !this.#depth;
      return this.#bareIf && /^(row|;|then|else|begin)$/.test(previous);
    }
    return body.test(`${previous} ${word}`);
  }
}
