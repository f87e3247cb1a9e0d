// Tarballs for the packaging tests. They are kept by what they were made from, so that every test
// file shares one build and one `npm pack`.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { compile } from './compile.js';
import { commitOf } from './history.js';
import { outsideEnv as env } from './outside-env.js';
import { packages, root } from './packages.js';

const CACHE = join(root, 'node_modules/.cache/tenon/tarballs');

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).map((file) => join(folder, file));
const fileName = ({ manifest }, version) =>
  `${manifest.name.replace('@', '').replace('/', '-')}-${version}.tgz`;
const pack = (cwd, folders) =>
  execFileSync('npm', ['pack', '--ignore-scripts', ...folders], { cwd, env, stdio: 'pipe' });

function cached(key, fill) {
  const folder = join(CACHE, key);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  fill(draft);
  renameSync(draft, folder);
  return folder;
}

function packCheckout() {
  const hash = createHash('sha256');
  for (const file of packages.flatMap(({ folder }) => filesIn(folder)))
    hash.update(`${file} ${statSync(file).mtimeMs}\n`);
  return cached(`checkout-${hash.digest('hex').slice(0, 16)}`, (draft) => {
    for (const stale of filesIn(CACHE).filter((path) => /checkout-\w+$/.test(path)))
      rmSync(stale, { recursive: true });
    pack(
      draft,
      packages.map(({ folder }) => folder),
    );
  });
}
let checkout;

/** The tarball of a package as it is in the checkout, by its folder's name. */
export function tarball(name) {
  const one = packages.find((other) => other.name === name);
  return join((checkout ??= packCheckout()), fileName(one, one.manifest.version));
}

/** A folder with a package as it was when it got this version, built and packed. */
export function pastBuild(one, version) {
  const commit = commitOf(one, version);
  if (!commit) throw new Error(`No commit gave ${one.manifest.name} the version ${version}.`);
  return cached(`built-${one.name}-${commit}`, (draft) => {
    const tree = `${commit}:${relative(root, one.folder)}`;
    const input = execFileSync('git', ['archive', tree], { cwd: root, maxBuffer: 2 ** 28 });
    execFileSync('tar', ['-x'], { cwd: draft, input });
    // It was checked in its day, against the dependencies of that day.
    compile(draft, { compilerOptions: { noCheck: true } });
    pack(draft, ['.']);
  });
}

export const pastTarball = (one, version) => join(pastBuild(one, version), fileName(one, version));
