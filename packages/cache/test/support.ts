import { memoryStore, openCache } from '@tenon/cache';
import { onTestFinished } from 'vitest';

/** A cache on a memory store whose space the test may tamper with, and the warnings it logs. */
export async function rig(settings = {}) {
  const space = memoryStore().open('p');
  const warnings = [];
  const logger = { warn: (fields, message) => warnings.push({ ...fields, message }) };
  const watchers = [];
  space.watch = (report) => (watchers.push(report), async () => void watchers.pop());
  const open = async () => {
    const store = { open: () => space };
    const opened = await openCache(settings, { name: 'cache.test', store, logger });
    onTestFinished(opened.close);
    return opened;
  };
  return { ...(await open()), open, space, warnings, watchers };
}

/** A promise with its `resolve`. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

export const never = () => new Promise(() => {});
export const turn = () => new Promise((resolve) => setImmediate(resolve));
