import { Lifecycle, Logger, ownLogger } from '../contracts.js';
import { baseOf, formOf, type Class } from '../keys.js';
import { marksOf } from '../markers.js';
import type { Installed } from './binding.js';
import { marksIn } from './marks.js';
import { bindsItself, type Env } from './node.js';
import type { Registry } from './registry.js';

function injectOf(type: unknown): unknown[] {
  try {
    return [...(type as { inject: unknown[] }).inject];
  } catch {
    // Linking reads the list again, and reports why it cannot be read.
    return [];
  }
}

/** The outermost environment in which `holds` is as true as it is in `env`. */
function outermost(env: Env, holds: (outer: Env) => boolean): Env {
  while (env.parent && holds(env.parent)) env = env.parent;
  return env;
}

/** The key whose entries a collection holds. */
export function entryKeyOf(collection: unknown): unknown {
  const base = baseOf(collection);
  return formOf(base) === 'provider' ? baseOf(base) : base;
}

/** The outermost environment that gives `key` what `env` gives it, self-bound classes aside. */
function sourceOf(key: unknown, env: Env, registry: Registry): Env | undefined {
  const node = env.find(key);
  if (node) return outermost(env, (outer) => outer.find(key) === node);
  const form = formOf(key);
  if (form === 'settingsOf') {
    const { owner, found } = settingsFor(baseOf(key), env, registry);
    return found.some(({ inside }) => owner.envOf(inside) === env) ? env : owner.env;
  }
  const isCollection = form?.endsWith('Of');
  return isCollection ? registry.collectorOf(entryKeyOf(key)).env : undefined;
}

/**
 * Where a class that is needed in `env` binds itself: as far out as its dependencies and its
 * interceptors allow. So it is shared unless it needs something of a private module or a child.
 */
export function homeOf(type: unknown, env: Env, registry: Registry): Env {
  if (!env.parent) return env;
  const { homes } = env;
  if (homes.has(type)) return homes.get(type)!;
  const top = outermost(env, () => true);

  const dependents = new Map<unknown, unknown[]>([[type, []]]);
  const raised: unknown[] = [];
  const raise = (one: unknown, home: Env): void => {
    if (home.depth <= homes.get(one)!.depth) return;
    homes.set(one, home);
    raised.push(one);
  };
  for (const one of dependents.keys()) {
    homes.set(one, top);
    const needs = injectOf(one);
    const marks = marksIn(one as Class, env) ?? [];
    const own = marksOf(one as Class)?.length ?? 0;
    const hasSameRules = (outer: Env): boolean => {
      const there = marksIn(one as Class, outer);
      return marks.every(([, mark], i) => i < own || there?.[i]?.[1] === mark);
    };
    if (marks.length > own) raise(one, outermost(env, hasSameRules));
    for (const [, mark] of marks) {
      const count = env.interceptorsOf(mark?.marker).length;
      raise(
        one,
        outermost(env, (outer) => outer.interceptorsOf(mark?.marker).length === count),
      );
      needs.push(...(mark?.needs ?? []));
    }
    for (let key of needs) {
      let required = key !== Lifecycle && formOf(key) !== 'assisted';
      for (; ['optional', 'provider'].includes(formOf(key)!); key = baseOf(key))
        required &&= formOf(key) !== 'optional';
      if (key === ownLogger) key = Logger;
      for (let at: Env | undefined = env; at; at = at.parent)
        if (at.decorated.has(key)) raise(one, at);

      const source = sourceOf(key, env, registry);
      const next = formOf(key) === 'factory' ? baseOf(key) : bindsItself(key) && key;
      if (source) raise(one, source);
      // A class that cannot be built is reported to the injector that asked for it.
      else if (typeof next !== 'function') raise(one, required ? env.top : top);
      else if (dependents.has(next)) dependents.get(next)!.push(one);
      else if (homes.has(next)) raise(one, homes.get(next)!);
      else dependents.set(next, [one]);
    }
  }
  for (const one of raised) for (const user of dependents.get(one)!) raise(user, homes.get(one)!);
  return homes.get(type)!;
}

/** The installed modules that a `settingsOf` key may mean, and their injector. One in `env` wins. */
export function settingsFor(
  source: unknown,
  env: Env,
  owner: Registry,
): { owner: Registry; found: Installed[] } {
  const all = [...owner.recording.installed.values()].filter(
    ({ module }) => module === source || module.settings === source,
  );
  if (!all.length && owner.parent) return settingsFor(source, env, owner.parent);
  const here = all.filter(({ inside }) => owner.envOf(inside) === env);
  return { owner, found: here.length ? here : all };
}
