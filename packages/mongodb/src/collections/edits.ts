import type { Plan } from './plan.js';
import type { Stored } from './stored.js';

// Past this, a value takes less room whole than as paths.
const MAX_PATHS = 100;

const isStep = (name: string): boolean => !/^$|^\$|\./.test(name);

function wholeOf({ value, from, kept, parts }: Plan): unknown {
  if (kept) return from!.element.exact();
  if (!parts) return from && typeof value === 'number' ? from.element.successor(value) : value;
  const all = [...parts].map(([name, part]) => [name, wholeOf(part)] as const);
  return Array.isArray(value) ? all.map(([, item]) => item) : new Map(all);
}

/** The paths to set and unset, which reach as deep as they can. */
export class Edits {
  readonly set = new Map<string, unknown>();
  readonly unset = new Map<string, ''>();

  get size(): number {
    return this.set.size + this.unset.size;
  }

  /** Makes `plan` of what is stored at `path`. */
  add(path: string, plan: Plan, stored: Stored | undefined): void {
    const { from, kept, parts, reordered, value } = plan;
    if (stored && from === stored && kept) return;
    if (stored && from === stored && parts && !reordered) {
      const gone = [...stored.parts.keys()].filter((name) => !parts.has(name));
      const changed = [...parts].filter(
        ([name, part]) => !part.kept || part.from !== stored.parts.get(name),
      );
      const names = [...gone, ...changed.map(([name]) => name)];
      // To unset an item would leave a null in its place.
      const shrinks = Array.isArray(value) && gone.length > 0;
      if (!shrinks && names.length <= MAX_PATHS && names.every(isStep)) {
        for (const name of gone) this.unset.set(`${path}.${name}`, '');
        for (const [name, part] of changed)
          this.add(`${path}.${name}`, part, stored.parts.get(name));
        return;
      }
    }
    this.set.set(path, wholeOf(plan));
  }
}
