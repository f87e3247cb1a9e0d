import type { Finding } from '@tenon/core/kit';
import { draftsOf } from './draft.js';
import { isName, prepare, type Judge, type Outcome } from './prepare.js';
import type { SourceStatement, SqlBranch, SqlCondition, SqlPlace } from '../statements.js';
import { branchesOf, variantOf } from './variants.js';

export interface Verdict {
  readonly problems: Finding[];
  readonly unchecked: Finding[];
  /** All that any of its variants selects, in lower case. */
  readonly columns: Set<string>;
}

type Wrong = Extract<Outcome, { state: 'wrong' }>;

const MOST_PARTNERS = 30;

export const uncheckedAt = ({ file, line }: SqlPlace, message: string): Finding => ({
  code: 'SQL_UNCHECKED',
  message,
  file,
  line,
});

/**
 * Prepares a statement until each branch has been in a variant. A branch is tried with the fewest
 * others and with the most, and is wrong only if both fail: callers may never mix some branches.
 * A statement of which only a mix fails is listed as unchecked.
 */
export async function cover(statement: SourceStatement, judge: Judge): Promise<Verdict> {
  const verdict: Verdict = { problems: [], unchecked: [], columns: new Set() };
  const covered = new Set<SqlBranch | SourceStatement>();
  const known = new Map<string, Outcome>();

  async function attempt(given: SqlCondition, most: boolean): Promise<Outcome[] | undefined> {
    const variant = variantOf(statement.parts, given, most);
    if (!variant) return undefined;
    const outcomes: Outcome[] = [];
    for (const draft of draftsOf(variant.pieces, judge.dialect, statement.several)) {
      const outcome = known.get(draft.text) ?? (await prepare(draft, judge));
      known.set(draft.text, outcome);
      outcomes.push(outcome);
    }
    if (!outcomes.every((one) => one.state === 'right' || ('prepared' in one && one.prepared)))
      return outcomes.filter(({ state }) => state !== 'right');
    for (const one of [statement, ...variant.taken]) covered.add(one);
    for (const one of outcomes) {
      if (one.state === 'unchecked') verdict.unchecked.push(uncheckedAt(statement, one.why));
      if (one.state === 'right')
        for (const name of one.columns) verdict.columns.add(name.toLowerCase());
    }
    return [];
  }

  const failures = new Map<SqlBranch | SourceStatement, Outcome[]>();
  const targets = new Map<SqlBranch | SourceStatement, SqlCondition>(branchesOf(statement.parts));
  for (const [target, given] of targets.set(statement, true)) {
    if (covered.has(target)) continue;
    const most = await attempt(given, true);
    if (!most) verdict.unchecked.push(uncheckedAt(target, 'No arguments reach this branch.'));
    else if (most.length) failures.set(target, [...((await attempt(given, false)) ?? []), ...most]);
  }

  // A column and its value that are under different tests agree only while both hold.
  for (const branch of loneBranches(statement).filter((one) => covered.has(one))) {
    const outcomes = (await attempt(targets.get(branch)!, false)) ?? [];
    if (outcomes.some((one) => one.state === 'wrong' && one.kind === 'count'))
      failures.set(branch, outcomes);
  }

  const mixes: Finding[] = [];
  for (const [target, outcomes] of failures) {
    const wrong = outcomes.filter((one): one is Wrong => one.state === 'wrong');
    // It may need one other branch, such as a join, that both attempts left out.
    const partners = wrong.length ? [...covered].slice(0, MOST_PARTNERS) : [];
    for (const other of partners) {
      if (covered.has(target)) break;
      await attempt({ all: [targets.get(target)!, targets.get(other)!] }, false);
    }
    if (covered.has(target)) {
      // Only the callers know whether these branches meet, or whether an `and` is missing.
      const mixed = wrong.at(-1)?.finding;
      const message = `It fails with some mixes of its branches: ${mixed?.message}`;
      if (mixed) mixes.push(uncheckedAt({ ...statement, ...mixed } as SqlPlace, message));
      continue;
    }
    const open = outcomes.find((one) => one.state === 'unchecked');
    // Branches that were never meant to meet give syntax errors too, but not in their own text.
    const isOwn = ({ finding }: Wrong): boolean =>
      !covered.has(statement) || linesOf(target).has(`${finding.file}:${finding.line}`);
    const sure =
      wrong.find(({ kind }) => isName(kind)) ??
      wrong.find(({ kind }) => kind !== 'syntax' && kind !== 'count') ??
      (open ? undefined : wrong.find(isOwn));
    if (sure && (!statement.doubtful || (isName(sure.kind) && sure.finding.hint))) {
      verdict.problems.push(sure.finding);
    } else if (open) verdict.unchecked.push(uncheckedAt(statement, open.why));
    else {
      const why = statement.doubtful ? 'It may be a fragment' : 'It may need other branches';
      verdict.unchecked.push(uncheckedAt(target, `${why}: ${wrong[0]!.finding.message}`));
    }
  }
  verdict.unchecked.push(...mixes.slice(0, 1));
  return verdict;
}

/** The branches of an insert whose test no other branch has. */
function loneBranches({ parts }: SourceStatement): SqlBranch[] {
  if (parts[0]?.kind !== 'text' || !/^\s*(?:insert|replace)\b/i.test(parts[0].text)) return [];
  const byTest = new Map<string, SqlBranch | undefined>();
  for (const [branch] of branchesOf(parts)) {
    const test = JSON.stringify(branch.test);
    byTest.set(test, byTest.has(test) ? undefined : branch);
  }
  return [...byTest.values()].filter((one) => one !== undefined);
}

function linesOf({ parts }: SqlBranch | SourceStatement): Set<string> {
  const lines = new Set<string>();
  for (const { file, line, ...part } of parts) {
    const count = part.kind === 'text' ? part.text.trimEnd().split('\n').length : 1;
    for (let i = 0; i < count; i++) lines.add(`${file}:${line + i}`);
  }
  return lines;
}
