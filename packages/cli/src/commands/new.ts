import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { TenonError } from '@tenon/core';
import { messageOf, nearest } from '@tenon/core/kit';
import { usageError, type CliCommand } from '../command.js';
import { managerOf, MANAGERS } from '../project/package-manager.js';
import { RECIPES, withNeeds } from '../project/recipes.js';
import { scaffold } from '../project/scaffold.js';
import { sourceForNew } from '../project/source.js';
import { workspaceOf } from '../project/workspace.js';
import { ask } from '../terminal.js';

function modulesIn(list: string): string[] {
  const names = list
    .split(/[\s,]+/)
    .map((name) => name.replace(/^@tenon\//, ''))
    .filter(Boolean);
  const unknown = names.find((name) => !RECIPES.has(name));
  if (!unknown) return withNeeds(names);
  const near = nearest(unknown, RECIPES.keys());
  const hint = near ? `Did you mean ${near}?` : `It has ${[...RECIPES.keys()].join(', ')}.`;
  throw usageError(`Tenon has no module ${unknown}. ${hint}`);
}

function freeFolder(root: string, name: string): string {
  const folder = resolve(root, name);
  if (!name || !/^[a-z][a-z\d-]*$/.test(basename(folder)))
    throw usageError(
      'NAME must be lower-case letters, digits and hyphens, starting with a letter.',
    );
  if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length)) {
    throw new TenonError(
      'ALREADY_EXISTS',
      `${name} already exists, and is not an empty folder. Nothing was written.`,
    );
  }
  return folder;
}

/** Asks until `check` accepts the answer. */
async function answerTo(question: string, check: (answer: string) => unknown): Promise<string> {
  for (;;) {
    const answer = await ask(question);
    if (answer === undefined) throw new TenonError('USAGE', '\nNothing was written.');
    try {
      check(answer);
      return answer;
    } catch (error) {
      console.error(messageOf(error).split('\n')[0]);
    }
  }
}

const WHICH_MODULES = `Modules: ${[...RECIPES.keys()].filter((one) => one !== 'http').join(', ')}.
Which do you want? (such as sql,cache; Enter for none)`;

export const create: CliCommand = {
  name: 'new',
  usage: 'app|module NAME',
  summary: 'Write a small working project, with a test',
  options: {
    with: { type: 'string', description: 'Modules for an app, such as sql,cache,mail' },
    use: {
      type: 'string',
      description: 'npm, pnpm or yarn; by default that of the nearest lock file',
    },
    registry: {
      type: 'string',
      description: 'The registry that holds Tenon; by default where this command came from',
    },
    ask: { type: 'boolean', description: 'On a terminal, ask for a name or modules not given' },
  },
  async run({ args, options }, { root }) {
    const [kind = '', given, extra] = args;
    const asks = options.ask && process.stdin.isTTY && process.stderr.isTTY;
    if (options.ask && kind === 'app' && (extra || (!given && !asks)))
      throw usageError('Give one name, as in "npm create tenon shop -- --with sql,cache".');
    if (!['app', 'module'].includes(kind) || (!given && !asks) || extra)
      throw usageError('Write "tenon new app NAME" or "tenon new module NAME".');
    const name = given ?? (await answerTo(`Name of the ${kind}:`, (one) => freeFolder(root, one)));
    const folder = freeFolder(root, name);
    const list =
      options.with ?? (asks && kind === 'app' ? await answerTo(WHICH_MODULES, modulesIn) : '');
    const modules = modulesIn(String(list));
    if (modules.length && kind !== 'app') throw usageError('--with is only for an app.');
    const manager = MANAGERS.find((one) => one === (options.use ?? managerOf(folder)));
    if (!manager) throw usageError('--use must be npm, pnpm or yarn.');
    const workspace = workspaceOf(folder);
    if (workspace && options.use && manager !== managerOf(workspace))
      throw usageError(
        `${name} joins the workspace ${workspace}, which uses ${managerOf(workspace)}.`,
      );
    const source = sourceForNew(root, folder, options.registry as string | undefined);
    const existed = existsSync(folder);
    try {
      await scaffold({ folder, kind, modules, manager, workspace, source }, root);
    } catch (error) {
      for (const path of existed ? readdirSync(folder).map((file) => join(folder, file)) : [folder])
        rmSync(path, { recursive: true, force: true });
      throw error;
    }
    const steps = [
      `cd ${relative('.', workspace ?? folder) || '.'}`,
      `${manager} install`,
      ...(workspace ? [`cd ${relative(workspace, folder)}`] : []),
      `${manager} ${kind === 'app' ? 'run dev' : 'test'}`,
    ].filter((step) => step !== 'cd .');
    console.log(`Created ${name}. Next:\n\n  ${steps.join('\n  ')}`);
    for (const one of modules) {
      const { hint, starter } = RECIPES.get(one)!;
      if (starter) console.log(`\n${starter.secret} is in .env. Set your own in production.`);
      else if (hint) console.log(`\n@tenon/${one} needs settings, such as: ${hint}`);
    }
  },
};
