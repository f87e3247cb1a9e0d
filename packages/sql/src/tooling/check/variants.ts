import { Assumptions } from './conditions.js';
import type { SqlBranch, SqlCondition, SqlPart } from '../statements.js';

/** What is left of a statement once its choices are made. */
export type Piece = Extract<SqlPart, { kind: 'text' | 'name' | 'value' | 'hole' }>;

export interface Variant {
  readonly pieces: Piece[];
  readonly taken: SqlBranch[];
}

/** Each branch, with what must hold for it to be reached. */
export function* branchesOf(
  parts: readonly SqlPart[],
  above: readonly SqlCondition[] = [],
): Generator<[SqlBranch, SqlCondition]> {
  for (const part of parts) {
    if (part.kind === 'trim') yield* branchesOf(part.parts, above);
    if (part.kind !== 'choice') continue;
    const passed: SqlCondition[] = [];
    for (const branch of part.branches) {
      const all = [...above, { not: { any: [...passed] } }, branch.test];
      yield [branch, { all }];
      yield* branchesOf(branch.parts, all);
      passed.push(branch.test);
    }
  }
}

/** The statement where `given` holds, with as many or as few of the other branches as can be. */
export function variantOf(
  parts: readonly SqlPart[],
  given: SqlCondition,
  most: boolean,
): Variant | undefined {
  const assumed = new Assumptions();
  if (!assumed.assume(given)) return undefined;
  const taken: SqlBranch[] = [];
  const holds = ({ test }: SqlBranch): boolean =>
    most
      ? assumed.assume(test) || !assumed.assume({ not: test })
      : !assumed.assume({ not: test }) && assumed.assume(test);
  const write = (all: readonly SqlPart[]): Piece[] =>
    all.flatMap((part) => {
      if (part.kind === 'trim') {
        const inner = drop(drop(write(part.parts), part.dropFirst, false), part.dropLast, true);
        return inner.some(says) ? [...write(part.prefix), ...inner, ...write(part.suffix)] : [];
      }
      if (part.kind !== 'choice') return part;
      const branch = part.branches.find(holds);
      if (branch) taken.push(branch);
      return branch ? write(branch.parts) : [];
    });
  return { pieces: write(parts), taken };
}

const says = (piece: Piece): boolean => piece.kind !== 'text' || /\S/.test(piece.text);

/** Blanks what `pattern` matches at one end, so that the lines stay as they are. */
function drop(pieces: Piece[], pattern: RegExp | undefined, last: boolean): Piece[] {
  const at = last ? pieces.findLastIndex(says) : pieces.findIndex(says);
  const piece = pieces[at];
  if (!pattern || piece?.kind !== 'text') return pieces;
  const text = piece.text.replace(pattern, (found) => found.replace(/\S/g, ' '));
  return pieces.with(at, { ...piece, text });
}
