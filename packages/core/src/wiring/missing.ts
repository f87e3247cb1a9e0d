import { ownLogger } from '../contracts.js';
import { problem, type Problem, type Row } from '../errors.js';
import { baseOf, formOf, nameOf, type KeyInfo } from '../keys.js';
import { nearest } from '../nearest.js';
import { placeOf } from './chains.js';
import type { Env } from './node.js';
import { twoCores } from './positions.js';
import type { Recording } from './record.js';

export const IMPORT_HINT =
  'Files that import each other cause this. Use "static get inject()" or @injectable(() => [...]).';

/** Says why a key cannot be injected, with the likeliest remedy. Near names are sought in `env`. */
export function explainMissing(
  key: unknown,
  fault: { part: unknown } | undefined,
  rows: Row[],
  recording: Recording,
  env?: Env,
): Problem {
  const say = (code: string, sentence: string, hint: string): Problem =>
    problem(code, sentence, ...rows, ['hint', hint]);
  const name = nameOf(key);
  const form = formOf(key);

  if (fault) {
    const { core } = Object(fault.part) as { core?: string };
    if (core) return twoCores(`The key ${name}`, core, recording.plan.root);
    return fault.part === undefined
      ? say('UNDEFINED_DEPENDENCY', 'A key is undefined.', IMPORT_HINT)
      : say('INVALID_KEY', `${name} is not a key.`, 'Use a class, or make one with key(name).');
  }
  if (form === 'assisted') {
    return say(
      'INVALID_BINDING',
      'Only a factory can supply assisted().',
      'Inject factory(TheClass) instead.',
    );
  }
  const hidden = recording
    .bindingsOf(key)
    .find(({ verb, installed }) => verb.startsWith('bind') && installed.inside);
  if (hidden) {
    rows.push(['private at', placeOf(hidden)]);
    return say(
      'PRIVATE_BINDING',
      `${name} is private to its module.`,
      "Add it to that module's exports.",
    );
  }
  return say('MISSING_BINDING', `Nothing provides ${name}.`, hintFor(key, recording, env));
}

function hintFor(key: unknown, recording: Recording, env?: Env): string {
  const name = nameOf(key);
  const form = formOf(key);
  const visible: unknown[] = [];
  for (let at = env; at; at = at.parent) for (const one of at.bound.keys()) visible.push(one);

  if (recording.unfinished.length) {
    return `Mend module "${recording.unfinished[0]}" first: it may be the one that binds this.`;
  }
  if (key === ownLogger) return 'List it directly among the dependencies of a class or a factory.';
  if (form === 'settingsOf') return 'Exactly one installed module must have these settings.';
  if (visible.some((one) => nameOf(one) === name)) {
    return `Another key named ${name} is bound. Is its package installed twice, or key() called twice?`;
  }
  const entry = recording.bindingsOf(key).find(({ verb }) => verb !== 'decorate');
  if (entry?.verb === 'addTo' || entry?.verb === 'putIn') {
    return `It has entries. Did you mean ${entry.verb === 'addTo' ? 'listOf' : 'mapOf'}(${name})?`;
  }
  const base = form === 'named' ? baseOf(key) : key;
  const siblings = visible.filter(
    (one) => formOf(one) === 'named' && baseOf(one) === base,
  ) as KeyInfo[];
  const labels = siblings.map(({ label }) => label);
  const label = form === 'named' && nearest((key as KeyInfo).label, labels);
  if (label) {
    const { module, settings } = env!.find(siblings[labels.indexOf(label)])!.binding!.installed;
    const where = label in Object(settings) ? ` It is set under ${module.name}.${label}.` : '';
    return `Did you mean "${label}"?${where}`;
  }
  if (labels.length)
    return `The names bound for ${nameOf(base)} are ${labels.map(nameOf).join(', ')}.`;
  const near = nearest(name, visible.map(nameOf));
  if (near) return `Did you mean ${near}?`;
  return `Bind it${typeof key === 'function' ? ', give the class a static inject list,' : ''} or enable the module that does.`;
}
