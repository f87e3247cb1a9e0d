import { fingerprint } from './compare.js';
import type { Plan, Refuse } from './plan.js';
import { fieldOf, printOf, type Stored } from './stored.js';
import { isPlain, type Path } from './values.js';

/**
 * Refuses to lose an object's unknown fields where a new object arrives, which may be meant as an
 * edit of it. An object that has such fields is told by them, and any other by its whole value.
 */
export function checkNoneLost(root: Stored, plan: Plan, refuse: Refuse): void {
  const counts = new Map<string, number>();
  const holders: [print: string, path: Path][] = [];
  const bare: typeof holders = [];
  const count = (path: Path, value: unknown, unknown: readonly string[], by: 1 | -1): void => {
    if (!isPlain(value)) return;
    const print = unknown.length ? `+${printOf(value, unknown)}` : fingerprint(value);
    counts.set(print, (counts.get(print) ?? 0) + by);
    if (by < 0 && unknown.length) holders.push([print, path]);
    if (by > 0 && !unknown.length) bare.push([print, path]);
  };
  const countPlan = (path: Path, { value, from, kept, parts, unknown = [] }: Plan): void => {
    if (kept) {
      const moved = (one: Stored): Path => [...path, ...one.path.slice(from!.path.length)];
      return from!.each((one) => count(moved(one), one.read, one.unknown, 1));
    }
    count(path, value, unknown, 1);
    for (const [name, part] of parts ?? [])
      if (!unknown.includes(name)) countPlan([...path, Array.isArray(value) ? 0 : name], part);
  };

  const changes = (name: string): boolean =>
    !plan.parts!.get(name)?.kept || plan.parts!.get(name)!.from !== root.parts.get(name);
  for (const [name, part] of root.parts)
    if (changes(name)) part.each((one) => count(one.path, one.read, one.unknown, -1));
  if (!holders.length) return;
  for (const [name, part] of plan.parts!) if (changes(name)) countPlan([name], part);

  const arrivals = bare.filter(([print]) => counts.get(print)! > 0);
  const fields = new Set(arrivals.map(([, path]) => fieldOf(path)));
  const lost = holders.find(([print, path]) => counts.get(print)! < 0 && fields.has(fieldOf(path)));
  if (!lost) return;
  const message =
    'would lose fields that the schema does not know, as a new object replaces theirs. To edit ' +
    'that, spread the stored one. To drop it, remove it in an update of its own, or use replace';
  const [, path] = lost;
  refuse(typeof path.at(-1) === 'number' ? path.slice(0, -1) : path, message);
}
