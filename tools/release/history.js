// What each version of a package held. A version is the commit that set it, so no tag is needed.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { parse } from 'yaml';
import { pagesOf } from '../build/manual.js';
import { root } from './packages.js';

const git = (...args) => execFileSync('git', args, { cwd: root, encoding: 'utf8' });
const lines = (text) => text.split('\n').filter(Boolean);
const pathOf = ({ folder }) => relative(root, folder).replaceAll('\\', '/');

/** A shallow clone takes its first commit for the one that set each version. */
export const isShallow = () => git('rev-parse', '--is-shallow-repository').trim() === 'true';

/** The commit that first gave a package this version. There is none until it is committed. */
export function commitOf(one, version) {
  const file = `${pathOf(one)}/package.json`;
  return lines(git('log', '--format=%H', `-S"version": "${version}"`, '--', file)).at(-1);
}

export const manifestAt = (one, commit) =>
  JSON.parse(git('show', `${commit}:${pathOf(one)}/package.json`));

const asUsersSeeIt = ({ devDependencies, ...rest }) => rest;

/** The files that a package ships, or is built from, and that changed after its version was set. */
export function unreleasedFiles(one) {
  const commit = commitOf(one, one.manifest.version);
  if (!commit) return [];
  const paths = [
    pathOf(one),
    ...['test', 'package.json', 'CHANGELOG.md'].map((name) => `:!${pathOf(one)}/${name}`),
    ...pagesOf(one.folder).map((page) => `docs/${page}`),
    'tsconfig.base.json',
  ];
  // npm ships all that `files` names, even what git ignores.
  const packed = one.manifest.files
    .filter((name) => !/^(!|dist$|manual$)/.test(name))
    .map((name) => `${pathOf(one)}/${name}`);
  const sameManifest = isDeepStrictEqual(
    ...[one.manifest, manifestAt(one, commit)].map(asUsersSeeIt),
  );
  return [
    ...(sameManifest ? [] : [`${pathOf(one)}/package.json`]),
    ...lines(git('diff', '--name-only', commit, '--', ...paths)),
    ...lines(git('ls-files', '--others', '--exclude-standard', '--', ...paths)),
    ...lines(git('ls-files', '--others', '--ignored', '--exclude-standard', '--', ...packed)),
  ];
}

/** Each package that a version plan names, with the plan's file and its kind of bump. */
export function plannedBumps() {
  const folder = join(root, '.nx/version-plans');
  const files = existsSync(folder)
    ? readdirSync(folder).filter((file) => file.endsWith('.md'))
    : [];
  return files.flatMap((file) => {
    const [, head = ''] = readFileSync(join(folder, file), 'utf8').split(/^\uFEFF?---\r?$/m);
    return Object.entries(parse(head) ?? {}).map(([name, bump]) => ({ file, name, bump }));
  });
}
