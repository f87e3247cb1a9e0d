import { OIDS } from '../../../hinted.js';
import { NUMBERS, TEXTS } from './fit.js';

export interface Refusal {
  readonly code?: string;
  readonly message: string;
  readonly position?: string;
}

/** Parses a statement without running it. Gives the type of each parameter, or the error. */
export type Describe = (types: readonly number[]) => Promise<number[] | Refusal>;

interface Choice {
  readonly types: readonly number[];
  /** What the server makes of each parameter, given `types`. */
  readonly inferred: readonly number[];
}

interface Group {
  readonly members: number[];
  readonly places: number[];
}

const MOST_TRIES = 100;
const NEAREST = 4;
const UNDETERMINED = '42P18';
const ABOUT_TYPES = new Set([UNDETERMINED, '42804', '42883', '42725', '42846', '42P08', '42809']);

/**
 * Finds which hints a statement takes, as a type or 0 for each parameter. It gives `undefined` if
 * the statement fails for a reason that no choice of types would mend.
 */
export async function negotiate(
  text: string,
  hints: readonly number[],
  ask: Describe,
): Promise<readonly number[] | undefined> {
  let tries = 0;
  const describe: Describe = async (types) =>
    ++tries > MOST_TRIES ? { message: 'Too many tries' } : ask(types);
  const groups = groupsOf(text, (i) => hints[i]);
  // The fewest types that make it work are best. Text most often stands for another type.
  const starts = [hints.map(() => 0), hints.map((hint) => (TEXTS.has(hint) ? 0 : hint)), hints];
  for (const start of starts) {
    tries = 0;
    const answer = await describe(start);
    if (!Array.isArray(answer) && !ABOUT_TYPES.has(answer.code!)) return undefined;
    const working = await repair(start, answer, groups, hints, describe);
    tries = 0;
    if (working) return improve(text, hints, working, describe);
  }
  return undefined;
}

/** Adds each hint that spoils nothing to a choice that works. */
async function improve(
  text: string,
  hints: readonly number[],
  { types, inferred }: Choice,
  describe: Describe,
): Promise<readonly number[]> {
  const writes = /\b(insert|merge|(?<!\bfor\s{1,9})update)\b/i.test(text);
  const wanted = (i: number): boolean => matters(hints[i] ?? 0, inferred[i]!, writes);
  // Typing one parameter can change what the server infers for its neighbour.
  const unharmed = (type: number, i: number): boolean =>
    type === inferred[i] || type === hints[i] || (NUMBERS.has(type) && NUMBERS.has(hints[i]!));
  const add = async (groups: Group[]): Promise<void> => {
    const trial = [...types];
    for (const { members } of groups) for (const i of members) trial[i] = hints[i]!;
    const answer = await describe(trial);
    if (Array.isArray(answer) && answer.every(unharmed)) types = trial;
    else if (groups.length > 1) {
      await add(groups.slice(0, groups.length >> 1));
      await add(groups.slice(groups.length >> 1));
    }
  };
  const groups = groupsOf(text, (i) => wanted(i) && `${hints[i]} ${inferred[i]}`);
  if (groups.length) await add(groups);
  return types;
}

/** Whether a hint would do better than the type that the server infers. */
function matters(hint: number, inferred: number, writes: boolean): boolean {
  // Typed text would compare with citext or char(n) by the rules of plain text.
  if (!hint || hint === inferred || TEXTS.has(hint)) return false;
  if (NUMBERS.has(hint)) {
    // A real would equal no wider number, and a float would round a decimal.
    const float = hint === OIDS.float4 || hint === OIDS.float8;
    return inferred !== OIDS.float4 && !(float && inferred === OIDS.numeric);
  }
  // Text is inferred for want of anything better, or for a text column, which keeps what is sent.
  return inferred === OIDS.text && (!writes || hint === OIDS.bool);
}

/** Switches the parameters nearest to each error between typed and untyped, until none is left. */
async function repair(
  types: readonly number[],
  answer: number[] | Refusal,
  groups: readonly Group[],
  hints: readonly number[],
  describe: Describe,
): Promise<Choice | undefined> {
  if (Array.isArray(answer)) return { types, inferred: answer };
  if (!ABOUT_TYPES.has(answer.code!)) return undefined;
  for (const group of suspects(answer, groups)) {
    const trial = [...types];
    for (const i of group.members) trial[i] = types[i] ? 0 : hints[i]!;
    const next = await describe(trial);
    const { message, position } = next as Refusal;
    if (message === answer.message && position === answer.position) continue;
    const rest = groups.filter((other) => other !== group);
    const found = await repair(trial, next, rest, hints, describe);
    if (found) return found;
  }
  return undefined;
}

function suspects({ code, message, position }: Refusal, groups: readonly Group[]): Group[] {
  if (code === UNDETERMINED) {
    const index = Number(/\$(\d+)/.exec(message)?.[1]) - 1;
    return groups.filter(({ members }) => members.includes(index));
  }
  const at = Number(position ?? 0);
  const distance = ({ places }: Group): number =>
    places.reduce((least, place) => Math.min(least, Math.abs(place - at)), Infinity);
  return groups.toSorted((a, b) => distance(a) - distance(b)).slice(0, NEAREST);
}

/** Parameters of one kind amid the same text, as a loop writes them, are decided together. */
function groupsOf(text: string, kindOf: (index: number) => unknown): Group[] {
  const groups = new Map<string, Group>();
  const parts = text.split(/\$(\d+)/);
  let context = '';
  let listed = false;
  for (let at = 1, place = 1; at < parts.length; at += 2) {
    const [before, index] = [parts[at - 1]!, Number(parts[at]) - 1];
    place += before.length;
    if (!listed || before.trim() !== ',') {
      listed = /\bin\s*\($/i.test(before.trimEnd().slice(-40));
      context = `${before}\0${parts[at + 1]}`;
    }
    const kind = kindOf(index);
    if (kind) {
      const key = `${kind}\0${context}`;
      const group = groups.get(key) ?? { members: [], places: [] };
      groups.set(key, group);
      group.members.push(index);
      group.places.push(place);
    }
    place += parts[at]!.length + 1;
  }
  return [...groups.values()];
}
