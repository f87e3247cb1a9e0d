import { baseOf, formOf } from '../keys.js';
import type { Env } from './node.js';
import type { Installed } from './record.js';
import { bindsItself, type Registry } from './registry.js';

function injectOf(type: unknown): unknown[] {
  try {
    return [...(type as { inject: unknown[] }).inject];
  } catch {
    // Linking reads the list again, and reports why it cannot be read.
    return [];
  }
}

/**
 * Where a class that is needed in `env` binds itself: as far out as its dependencies allow,
 * so that it is shared unless it needs a private key.
 */
export function homeOf(type: unknown, env: Env, registry: Registry): Env {
  if (!env.parent) return env;
  const { homes } = env;
  if (homes.has(type)) return homes.get(type)!;
  let top = env;
  while (top.parent) top = top.parent;

  const dependents = new Map<unknown, unknown[]>([[type, []]]);
  const raised: unknown[] = [];
  const raise = (one: unknown, home: Env): void => {
    if (home.depth <= homes.get(one)!.depth) return;
    homes.set(one, home);
    raised.push(one);
  };
  for (const one of dependents.keys()) {
    homes.set(one, top);
    for (let key of injectOf(one)) {
      while (['optional', 'provider'].includes(formOf(key)!)) key = baseOf(key);
      const form = formOf(key);
      const node = env.find(key);
      if (node) {
        let home = env;
        while (home.parent?.find(key) === node) home = home.parent;
        raise(one, home);
      } else if (form === 'factory' || bindsItself(key)) {
        const next = form ? baseOf(key) : key;
        if (homes.has(next) && !dependents.has(next)) raise(one, homes.get(next)!);
        else if (dependents.has(next)) dependents.get(next)!.push(one);
        else dependents.set(next, [one]);
      } else if (form === 'settingsOf') {
        for (const found of settingsFor(baseOf(key), env, registry)) {
          if (found.env === env) raise(one, env);
        }
      } else if (form && registry.addsTo(baseOf(key))) {
        raise(one, registry.recording.env);
      }
    }
  }
  for (const one of raised) for (const user of dependents.get(one)!) raise(user, homes.get(one)!);
  return homes.get(type)!;
}

/** The installed modules that a `settingsOf` key may mean. One inside `env` wins. */
export function settingsFor(source: unknown, env: Env, registry?: Registry): Installed[] {
  if (!registry) return [];
  const all = [...registry.recording.installed.values()].filter(
    ({ module }) => module === source || module.settings === source,
  );
  const here = all.filter((installed) => installed.env === env);
  return here.length ? here : all.length ? all : settingsFor(source, env, registry.parent);
}
