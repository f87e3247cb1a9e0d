import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { composeFile, isOnLoopback } from './compose.js';
import { configure } from './configure.js';
import { isOurs, Selection, sorted } from './dependencies.js';
import { enable } from './enable.js';
import { cliFolder, manifestIn } from './manifest.js';
import { isYarn1, type Manager } from './package-manager.js';
import { slashed } from './paths.js';
import { RECIPES, type Recipe } from './recipes.js';
import { recordRegistry } from './registry.js';
import type { Source } from './source.js';
import { packInto, vendorOf } from './tarballs.js';

export interface Plan {
  readonly folder: string;
  readonly kind: string;
  /** Keys of `RECIPES`, each after those that it needs. */
  readonly modules: readonly string[];
  readonly manager: Manager;
  /** The root of the workspace that the project joins. */
  readonly workspace: string | undefined;
  readonly source: Source;
}

// Each marks the folder as a project of its own for that manager, even inside another.
const OWN_ROOT: Record<Manager, Record<string, string>> = {
  npm: {},
  pnpm: { 'pnpm-workspace.yaml': 'onlyBuiltDependencies: [esbuild]\n' },
  yarn: {
    'yarn.lock': '',
    '.yarnrc.yml': 'nodeLinker: node-modules\n',
    '.yarnrc':
      '# Yarn 1 would refuse Node 20, over a dependency of Fastify that runs on it.\nignore-engines true\n',
  },
};

const CREDENTIALS = '--mount=type=secret,id=npmrc,target=/root/.npmrc ';
const LOGIN = '# If the registry needs a token, build with: --secret id=npmrc,src=$HOME/.npmrc\n';

/** How an image, which has npm and Yarn 1, installs from the lock file. */
function installLine({ manager, folder }: Plan): string {
  if (manager === 'npm') return 'npm ci';
  if (manager === 'pnpm') return 'npm install --global pnpm@10 && pnpm install --frozen-lockfile';
  return isYarn1(folder)
    ? 'yarn install --frozen-lockfile'
    : 'npm install --global --force @yarnpkg/cli-dist@4 && yarn install --immutable';
}

function blanksOf(plan: Plan): Record<string, string> {
  const { folder, manager, modules, workspace, source } = plan;
  const registry = source.kind === 'registry' ? source.url : undefined;
  const samples = modules.flatMap((name) => RECIPES.get(name)?.sample ?? []);
  const place = workspace ? `${slashed(workspace, folder)}/` : '';
  return {
    'the-name': basename(folder),
    'the-manager': manager,
    'the-install': (registry ? CREDENTIALS : '') + installLine(plan),
    '# the-login\n': registry ? LOGIN : '',
    'the-source': registry
      ? `\`${slashed(folder, join(workspace ?? folder, '.npmrc'))}\` names the registry that holds Tenon. Commit it, and keep tokens in \`~/.npmrc\`.`
      : `\`${vendorOf(folder)}/\` holds Tenon's packages. Commit it: installs and \`tenon add\` read from it.`,
    'the-place/': place,
    'the-context':
      (isOnLoopback(registry) ? '--network host ' : '') +
      (workspace ? `-f Dockerfile ${slashed(folder, workspace)}` : '.'),
    '// the-imports\n': samples
      .map(({ file, controller, install }) => {
        const names = install ? `${controller}, ${install}` : controller;
        return `import { ${names} } from './${file}.js';\n`;
      })
      .join(''),
    '    // the-bindings\n': samples
      .flatMap(({ controller, install }) => [
        install ? `    binder.install(${install});\n` : '',
        `    binder.addTo(Controller).toClass(${controller});\n`,
      ])
      .join(''),
  };
}

function copyTemplate(name: string, folder: string, blanks: Record<string, string>): void {
  const template = join(cliFolder, 'templates', name);
  if (!existsSync(template)) return;
  for (const file of readdirSync(template, { recursive: true, encoding: 'utf8' })) {
    if (statSync(join(template, file)).isDirectory()) continue;
    // npm would not pack a .gitignore, and tools would take a package.json for a real one.
    const path = join(folder, file.replace(/^_gitignore$/, '.gitignore').replace(/^_/, ''));
    let text = readFileSync(join(template, file), 'utf8').replaceAll('\r\n', '\n');
    for (const [blank, value] of Object.entries(blanks)) text = text.split(blank).join(value);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
  }
}

function listDependencies({ folder, kind, modules, source }: Plan): void {
  const manifest = manifestIn(folder)!;
  const { dependencies = {}, devDependencies = {}, peerDependencies = {} } = manifest;
  const selection = new Selection(source, folder, true);
  const needed = selection.dependenciesFor([
    ...Object.keys(dependencies).filter(isOurs),
    ...modules.map((one) => `@tenon/${one}`),
  ]);
  const others = Object.entries(dependencies).filter(([name]) => !isOurs(name));
  const pins = (
    kind === 'app' && parseInt(process.versions.node) < 22 ? ['http', ...modules] : []
  ).flatMap((name) => Object.entries(RECIPES.get(name)?.onNode20 ?? {}));
  manifest.dependencies = sorted({ ...needed, ...Object.fromEntries([...others, ...pins]) });
  for (const name of Object.keys(devDependencies).filter(isOurs))
    devDependencies[name] = selection.offerOf(name).spec!;
  // A module is known to work only from the version that it is compiled and tested with.
  for (const name of Object.keys(peerDependencies))
    peerDependencies[name] = `^${selection.offerOf(name).manifest.version}`;
  selection.checkPeers();
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
}

function writeStarter(folder: string, { starter }: Recipe): void {
  if (!starter) return;
  appendFileSync(join(folder, 'conf/application.conf'), starter.base);
  appendFileSync(join(folder, 'conf/application.test.conf'), starter.test);
  const line = `${starter.secret}=${randomBytes(12).toString('hex')}\n`;
  appendFileSync(join(folder, '.env'), line, { mode: 0o600 });
}

/** Fills an empty folder. `root` is where to look for Tenon's tarballs. */
export async function scaffold(plan: Plan, root: string): Promise<void> {
  const { folder, kind, modules, manager, workspace, source } = plan;
  mkdirSync(folder, { recursive: true });
  if (!workspace)
    for (const [file, text] of Object.entries(OWN_ROOT[manager]))
      writeFileSync(join(folder, file), text);
  const blanks = blanksOf(plan);
  for (const name of [kind, ...modules.map((one) => `with/${one}`)])
    copyTemplate(name, folder, blanks);
  const registry = source.kind === 'registry' ? source : undefined;
  if (!registry) packInto(join(folder, vendorOf(folder)), root);
  listDependencies(plan);
  if (registry) recordRegistry(folder, manager, registry.url, registry.given);
  if (kind === 'app')
    writeFileSync(join(folder, 'compose.yaml'), composeFile(folder, modules, registry?.url));
  for (const name of modules) {
    await enable(folder, `@tenon/${name}`);
    await configure(folder, RECIPES.get(name)!);
    writeStarter(folder, RECIPES.get(name)!);
  }
}
