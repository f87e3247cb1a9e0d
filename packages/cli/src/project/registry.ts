// Tenon's names belong to strangers on the public registry, so a project says which registry has them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { TenonError } from '@tenon/core';
import { decodeText, nearest } from '@tenon/core/kit';
import { savedAs } from './encoding.js';
import type { Manifest } from './manifest.js';
import { isYarn1, managerOf, runManager, type Manager } from './package-manager.js';
import { RECIPES } from './recipes.js';
import { homeOf } from './workspace.js';
import { yaml } from './yaml.js';

export const SCOPE_SETTING = '@tenon:registry';

const LOCKS = ['package-lock.json', 'node_modules/.package-lock.json', 'yarn.lock'];
// The package that was asked for comes first, since npx keeps its dependencies from an earlier run.
const RESOLVED = [
  /"(https?:[^"]+\/)create-tenon\/-\//,
  /"(https?:[^"]+\/)@tenon(?:\/|%2f)core\/-\//i,
];

function textOf(path: string): string {
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.of();
  // npm ignores such a file without a word, and would seek Tenon in its default registry.
  if (basename(path) === '.npmrc' && bytes.includes(0))
    throw new TenonError(
      'BAD_ENCODING',
      `${path} is UTF-16, which npm cannot read. Save it as UTF-8.`,
    );
  return decodeText(bytes, path);
}

export const isPublic = (url: string): boolean =>
  URL.canParse(url) &&
  /(^|\.)(npmjs\.(org|com)|yarnpkg\.com|npmmirror\.com)\.?$/.test(new URL(url).hostname);

/** The registry that a project's Tenon was installed from, where its package manager noted that. */
export function originOf(project: string): string | undefined {
  const home = homeOf(project);
  const locks = LOCKS.map((file) => textOf(join(home, file))).join();
  const pnpm = yaml().parse(textOf(join(home, 'node_modules/.modules.yaml'))) as {
    registries?: Record<string, string>;
  } | null;
  return [
    ...RESOLVED.map((pattern) => pattern.exec(locks)?.[1]),
    pnpm?.registries?.['@tenon'] ?? pnpm?.registries?.default,
  ].find((url) => url && !isPublic(url));
}

/** What the package manager would use in a folder: for the scope alone, and for all else. */
export function configuredIn(folder: string): Record<'scope' | 'other', string | undefined> {
  const home = homeOf(folder);
  const manager = managerOf(home);
  const get = (from: Manager, name: string): string | undefined =>
    /^https?:\S+$/m.exec(runManager(from, home, ['config', 'get', name]))?.[0];
  if (manager !== 'yarn')
    return { scope: get(manager, SCOPE_SETTING), other: get(manager, 'registry') };
  if (isYarn1(home)) {
    // Yarn 1 obeys npm's settings, and does not show them.
    const others = [get('npm', 'registry'), get('yarn', 'registry')];
    const scope = get('npm', SCOPE_SETTING) ?? get('yarn', SCOPE_SETTING);
    return { scope, other: others.find((url) => url && !isPublic(url)) };
  }
  const scope = get('yarn', 'npmScopes.tenon.npmRegistryServer');
  return { scope, other: get('yarn', 'npmRegistryServer') };
}

/** Whether this shell or project chose the default registry. The machine's may be a mere mirror. */
export const isDefaultChosen = (folder: string): boolean =>
  Object.keys(process.env).some((name) =>
    /^(npm_config_registry|yarn_.*registry.*)$/i.test(name),
  ) ||
  ['.npmrc', '.yarnrc', '.yarnrc.yml'].some((file) =>
    /^\s*(registry|npmRegistryServer)\b/m.test(textOf(join(homeOf(folder), file))),
  );

/** The URL as a project may record it. `origin` is for the hint. */
export function checkedRegistry(url: string | undefined, origin?: string): string {
  if (url === undefined || isPublic(url)) {
    throw new TenonError(
      'PUBLIC_REGISTRY',
      '@tenon would come from the public registry or a mirror of it, where it is not Tenon. Nothing was installed. ' +
        `Name the registry that holds Tenon: add --registry ${origin?.replace(/\/\/[^/]*@/, '//') ?? 'URL'} to this command.`,
    );
  }
  const parsed = /^https?:\/\//.test(url) && URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || parsed.href !== parsed.origin + parsed.pathname) {
    throw new TenonError(
      'INVALID_REGISTRY',
      "The registry's URL is written into the project, so it must be an http:// or https:// URL " +
        'with no password or query. Keep credentials in ~/.npmrc, as "npm login" does.',
    );
  }
  return parsed.href.replace(/\/?$/, '/');
}

function rewrite(path: string, change: (text: string) => string): boolean {
  const original = existsSync(path) ? readFileSync(path) : Buffer.of();
  const before = textOf(path);
  const after = change(before);
  if (after !== before) writeFileSync(path, savedAs(original, after));
  return after !== before;
}

/**
 * Writes the scope's registry into the project, for other shells and machines, and gives the files
 * that changed. A setting that the project has stays, unless `replace` is set.
 */
export function recordRegistry(
  project: string,
  manager: Manager,
  url: string,
  replace: boolean,
): string[] {
  const home = homeOf(project);
  const forNpm = (text: string): string => {
    const old = /^[ \t]*@tenon:registry[ \t]*=(.*)/gm;
    const line = `${SCOPE_SETTING}=${url}`;
    if (old.test(text))
      return text.replace(old, (whole, value: string) => (replace || !value.trim() ? line : whole));
    // Under a [section], it would be that section's setting.
    if (/^\[/m.test(text)) return `${line}\n${text}`;
    return `${text.replace(/(?<=[^\n])$/, '\n')}${line}\n`;
  };
  const forYarn = (text: string): string => {
    const document = yaml().parseDocument(text);
    const path = ['npmScopes', 'tenon', 'npmRegistryServer'];
    if (document.hasIn(path) && !replace) return text;
    document.setIn(path, url);
    const { protocol, hostname } = new URL(url);
    const allowed = (document.toJS() as { unsafeHttpWhitelist?: string[] }).unsafeHttpWhitelist;
    if (protocol === 'http:')
      document.set('unsafeHttpWhitelist', [...new Set([allowed ?? [], hostname].flat())]);
    return document.toString({ lineWidth: 0 });
  };
  const changes = { '.npmrc': forNpm, ...(manager === 'yarn' && { '.yarnrc.yml': forYarn }) };
  return Object.entries(changes)
    .map(([file, change]) => [join(home, file), change] as const)
    .filter(([path, change]) => rewrite(path, change))
    .map(([path]) => path);
}

/** The manifest of what npm would install for `spec`. `cwd` decides which credentials are sent. */
export function view(cwd: string, spec: string, ...flags: string[]): Manifest | undefined {
  try {
    const text = runManager('npm', homeOf(cwd), ['view', '--json', ...flags, spec]);
    return text.trim() ? [JSON.parse(text) as Manifest].flat().at(-1) : undefined;
  } catch (error) {
    if (/\bE404\b/.test(String(error))) return undefined;
    throw error;
  }
}

/** The newest version of one of Tenon's packages. */
export function newestIn(url: string, name: string, cwd: string): Manifest {
  const manifest = view(cwd, name, `--${SCOPE_SETTING}=${url}`, '--fetch-retries=0');
  if (manifest) return manifest;
  const short = name.slice('@tenon/'.length);
  const near = RECIPES.has(short) ? undefined : nearest(short, RECIPES.keys());
  const hint = near ? `Did you mean @tenon/${near}?` : 'Publish it there, or pass --registry URL.';
  throw new TenonError('PACKAGE_NOT_FOUND', `${url} has no ${name}. ${hint}`);
}
