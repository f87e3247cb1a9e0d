import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { TenonError } from '@tenon/core';
import { nearest } from '@tenon/core/kit';
import { usageError, type CliCommand } from '../command.js';
import { configure, isUnconfigured } from '../project/configure.js';
import { enable } from '../project/enable.js';
import { installOther, installOurs } from '../project/install.js';
import { listedIn } from '../project/manifest.js';
import { RECIPES, withNeeds } from '../project/recipes.js';
import { sourceOf, type Source } from '../project/source.js';
import { vendorOf } from '../project/tarballs.js';

const NOT_MODULES = ['core', 'config', 'app', 'cli', 'testing', 'nest'];

// In a registry, each of these short names is a stranger's package.
const isOurs = (spec: string): boolean =>
  RECIPES.has(spec) || NOT_MODULES.includes(spec) || spec.startsWith('@tenon/');
const isOwnFile = (spec: string): boolean => /^\..*\.[cm]?[jt]s$/.test(spec);

/** Refuses what is surely meant as one of Tenon's packages, and would install a stranger's. */
function checkName(root: string, spec: string): void {
  const [, name = spec, version] = /^(?:npm:)?(@?[^@]+)(@.*)?$/.exec(spec) ?? [];
  if (listedIn(root)[spec] || existsSync(resolve(root, spec))) return;
  if (['tenon', 'create-tenon'].includes(name)) throw usageError(`${name} is not a module.`);
  if (isOurs(name) && name !== spec)
    throw usageError(
      `Write "tenon add ${name}". It keeps the version that the project has, or takes the newest.`,
    );
  if (isOurs(name) || version) return;
  const near = nearest(name.replace(/^tenon\//, ''), RECIPES.keys());
  if (near)
    throw usageError(
      `Tenon has no module ${name}. Did you mean ${near}? For another's package of that name, write ${name}@latest.`,
    );
}

function howToInstall(source: Source, root: string, short: string): string {
  if (source.kind === 'registry')
    return `Install it with your package manager, from ${source.url}.`;
  return source.kind === 'git'
    ? `It is installed already, as tenon/${short}.`
    : `Install its tarball, ${vendorOf(root)}/tenon-${short}-*.tgz.`;
}

async function enableAndSay(root: string, name: string): Promise<void> {
  const file = await enable(root, name);
  console.log(file ? `Enabled ${name} in ${file}.` : `${name} is enabled already.`);
}

async function addOurs(source: Source, root: string, given: readonly string[]): Promise<void> {
  const other = given.find((name) => NOT_MODULES.includes(name));
  if (other)
    throw new TenonError(
      'INVALID_MODULE',
      `@tenon/${other} is not a module that can be enabled. ${howToInstall(source, root, other)}`,
    );
  const modules = [];
  for (const short of withNeeds(given)) {
    const recipe = RECIPES.get(short) ?? {};
    modules.push({ name: `@tenon/${short}`, recipe, fresh: await isUnconfigured(root, recipe) });
  }
  // An app with settings of its own has chosen its driver too.
  const fresh = new Set(modules.filter((one) => one.fresh).map(({ name }) => name));
  installOurs(
    source,
    root,
    modules.map(({ name }) => name),
    (name) => fresh.has(name),
  );
  for (const { name, recipe } of modules) {
    await enableAndSay(root, name);
    if (fresh.has(name))
      console.log(`Wrote its settings to ${(await configure(root, recipe)).join(', ')}.`);
    if (recipe.hint) console.log(`It needs settings, such as: ${recipe.hint}`);
  }
}

export const add: CliCommand = {
  name: 'add',
  usage: 'MODULE...',
  summary: 'Install a module, enable it and give it settings that work',
  options: {
    registry: {
      type: 'string',
      description: "The registry that holds Tenon; by default the project's",
    },
  },
  async run({ args, options }, { root }) {
    if (!args.length || args.some((spec) => !spec || spec.startsWith('-')))
      throw usageError('Write "tenon add MODULE", such as "tenon add @tenon/cache".');
    const absent = args.find((spec) => isOwnFile(spec) && !existsSync(resolve(root, spec)));
    if (absent) throw usageError(`${absent} does not exist.`);
    for (const spec of args) checkName(root, spec);
    // A file of the app's own needs no package, and so no registry.
    let found: Source | undefined;
    const source = (): Source => (found ??= sourceOf(root, options.registry as string | undefined));
    const ours = args.filter(isOurs).map((spec) => spec.replace('@tenon/', ''));
    if (ours.length) await addOurs(source(), root, ours);
    for (const spec of args.filter((one) => !isOurs(one)))
      await enableAndSay(root, isOwnFile(spec) ? spec : installOther(source(), root, spec));
  },
};
