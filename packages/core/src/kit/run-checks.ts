import { isAbsolute, relative, resolve, sep } from 'node:path';
import { messageOf } from '../errors.js';
import type { InjectorOptions } from '../injector.js';
import { named, type Key } from '../keys.js';
import { scrub } from '../secrets/scrub.js';
import { readSettings } from '../settings/read.js';
import type { Binding } from '../wiring/binding.js';
import { Recording } from '../wiring/record.js';
import { Check, type CheckContext, type Finding } from './check.js';

/** All that the modules' checks found. */
export interface CheckResults {
  /** The mistakes. */
  readonly problems: Finding[];
  /** The doubts. */
  readonly warnings: Finding[];
  /** What could not be checked, and why. */
  readonly unchecked: Finding[];
  /** How many of each kind of thing were checked. */
  readonly checked: Record<string, number>;
}

/** Runs the checks that these modules add. It needs no injector, so the wiring may be broken. */
export async function runChecks(
  options: InjectorOptions,
  flags: Iterable<string> = [],
): Promise<CheckResults> {
  const { modules, overrides = [], config, source, mode = 'dev', skip } = options;
  const root = resolve(options.root ?? '.');
  const { bindings } = new Recording({ modules, overrides, config, source, mode, root, skip });
  const replaced = new Map<unknown, Binding>(
    bindings
      .filter(({ isOverride, verb, key }) => isOverride && verb === 'bind' && key)
      .flatMap((one) => [
        [one.key, one],
        [named(one.key as Key, 'default'), one],
      ]),
  );
  const entriesOf = (key: unknown): Binding[] =>
    bindings.filter(
      (one) =>
        one.key === key && (one.verb === 'addTo' || one.verb === 'putIn') && !one.isSpare(replaced),
    );

  const results: CheckResults = { problems: [], warnings: [], unchecked: [], checked: {} };
  const into = (list: Finding[]): ((finding: Finding) => void) => {
    const seen = new Set<string>();
    return (given) => {
      const finding = tidy(given, root);
      if (seen.size < seen.add(JSON.stringify(finding)).size) list.push(finding);
    };
  };
  const context: CheckContext = {
    flags: new Set(flags),
    problem: into(results.problems),
    warn: into(results.warnings),
    unchecked: into(results.unchecked),
    count(what, more = 1) {
      results.checked[what] = (results.checked[what] ?? 0) + more;
    },
    async attempt(work, file) {
      try {
        return await work();
      } catch (error) {
        context.problem(findingOf(error, file));
        return undefined;
      }
    },
    binds: (key) => bindings.some((one) => one.key === key && one.verb.startsWith('bind')),
    entries: (key) =>
      entriesOf(key).map((one) => ({ mapKey: one.mapKey, value: valueOf(one) as never })),
  };

  for (const binding of entriesOf(Check)) {
    const { name, settings } = binding.installed.module;
    // Its settings are reported already, and it would only trip over them.
    if (settings && readSettings(settings, name.split('.'), config, source).problems.length)
      continue;
    const check = valueOf(binding) as Check | undefined;
    if (typeof check?.run !== 'function') {
      const message = `Module "${name}" must add its Check with toValue({ name, run }).`;
      context.problem({ code: 'INVALID_CHECK', message });
      continue;
    }
    try {
      await check.run(context);
    } catch (error) {
      const finding = findingOf(error);
      context.problem({ ...finding, message: `${check.name}: ${finding.message}` });
    }
  }
  return results;
}

const valueOf = ({ source, target }: Binding): unknown => (source === 'value' ? target : undefined);

function findingOf(error: unknown, file?: string): Finding {
  const { code } = Object(error) as { code?: unknown };
  const text = messageOf(error);
  const [, path = '', line, rest] = /^(.+?):(\d+)(?:: | |(?=,))([^]*)/.exec(text) ?? [];
  const finding = { code: typeof code === 'string' ? code : 'CHECK_FAILED', message: text, file };
  if (!isAbsolute(path) || (file && path !== file)) return finding;
  // After "file:3: " comes a whole sentence, and after "file:3 " the rest of one.
  const message = text.startsWith(`${path}:${line}: `) ? rest! : text;
  return { ...finding, message, file: path, line: Number(line) };
}

function tidy({ code, message, file, line, hint }: Finding, root: string): Finding {
  const clean = (text: string): string =>
    scrub(root.endsWith(sep) ? text : text.replaceAll(root + sep, ''));
  return {
    code,
    message: clean(message),
    ...(file && { file: relative(root, resolve(root, file)) || '.' }),
    ...(line && { line }),
    ...(hint && { hint: clean(hint) }),
  };
}
