import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { TenonError, type Mode } from '@tenon/core';
import { usageError, type Target } from '../command.js';
import { buildList, manifestIn } from '../project/manifest.js';
import { isWithin, slashed } from '../project/paths.js';
import { configOf, enabledIn } from '../project/settings.js';
import { appFiles } from './app-files.js';
import { compile } from './compile.js';
import { writeOutput, type Output } from './output.js';
import { copiesOf } from './packages.js';
import { privacyOf } from '../project/private-files.js';

export interface BuildOptions extends Target {
  readonly out: string;
  readonly bundle: boolean;
  /** Packages to copy whole, beyond those that are known to need it. */
  readonly copy: readonly string[];
  /** Packages to leave out of a bundle, beyond those that `package.json` lists. */
  readonly omit: readonly string[];
}

export interface BuildReport {
  readonly files: number;
  readonly copied: readonly string[];
  readonly omitted: readonly string[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

const isPath = (name: string): boolean => name.startsWith('.') || isAbsolute(name);

function checkOutput({ root, out, bundle, copy, omit }: BuildOptions, names: string[]): void {
  if (copy.length && !bundle) throw usageError('--copy needs --bundle.');
  if (omit.length && !bundle) throw usageError('--omit needs --bundle.');
  if (isWithin(out, root) || /^(conf|src|data|node_modules)(\/|$)/.test(slashed(root, out)))
    throw usageError('--out must be a folder for the build alone.');
  if (!names.length) throw new TenonError('BUILD_FAILED', `${root} enables no module.`);
  const inside = names.find((name) => isPath(name) && isWithin(out, resolve(root, name)));
  if (inside) {
    throw new TenonError(
      'BUILD_FAILED',
      `${inside} is in the folder that the build writes. Enable its source file, or pass --out.`,
    );
  }
}

function omittedBy({ root, bundle, copy, omit }: BuildOptions): string[] {
  const listed = buildList(root, 'omit');
  const names = bundle ? [...new Set([...listed, ...omit])] : [];
  const both = names.find((name) => copy.includes(name));
  if (both) throw usageError(`${both} cannot be both copied and omitted.`);
  return names;
}

/** Writes nothing unless the whole app compiles. */
export async function buildApp(given: BuildOptions): Promise<BuildReport> {
  // esbuild names each file by its real path.
  const root = realpathSync(given.root);
  const out = resolve(root, relative(given.root, given.out));
  const options = { ...given, root, out };
  const modes: Mode[] = given.mode ? [given.mode] : ['prod', 'dev'];
  const configs = await Promise.all(modes.map((mode) => configOf(root, mode)));
  const names = [...new Set(configs.flatMap(enabledIn))];
  checkOutput(options, names);

  const omit = omittedBy(options);
  const code = await compile(names, { ...options, omit });
  const own = appFiles(root, await privacyOf(root, out), code.sources, configs);
  const { name = basename(root), version } = manifestIn(root) ?? {};
  const manifest = JSON.stringify({ name, version, private: true, type: 'module' }, null, 2);
  const output: Output = new Map([
    ...own.files.map((file) => [slashed(root, file), { from: file }] as const),
    ...code.output,
    ...copiesOf(code.whole, omit),
    ['package.json', { content: `${manifest}\n` }],
  ]);
  writeOutput(out, output);

  const warnings = [...code.warnings, ...own.warnings];
  for (const stray of ['.env', 'data'].filter((one) => existsSync(join(out, one))))
    warnings.push(`${slashed(dirname(out), join(out, stray))} is not the build's. Do not ship it.`);
  const main = ['src/main.ts', 'src/main.js'].find((file) => existsSync(join(root, file)));
  if (main && !code.sources.includes(join(root, main)))
    warnings.push(`${main} is not built. The build runs the enabled modules, as "tenon run" does.`);
  const copied = [...code.whole.keys()].sort();
  return { files: own.files.length, copied, omitted: omit, notes: own.notes, warnings };
}
