// Each package compiles against the oldest Tenon packages that its ranges admit. An example runs
// only some of a package's code, and this sees a newer method or option anywhere in it.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { compile } from './compile.js';
import { pastNeedsOf, reasonNotToTry } from './oldest.js';
import { packages, root } from './packages.js';
import { pastBuild } from './tarballs.js';

// In the checkout, so that the compiler finds Node's types.
const CACHE = join(root, 'node_modules/.cache/tenon');
const ABSENT = join(CACHE, 'absent.d.ts');
mkdirSync(CACHE, { recursive: true });
writeFileSync(ABSENT, 'export {};');

/** An entry point that the version lacks leads to a file that exports nothing. */
const pathsTo = ([other, version]) =>
  other.entries.map(({ path, types }) => [
    `@tenon/${path}`,
    [join(pastBuild(other, version), relative(other.folder, types)), ABSENT],
  ]);

for (const one of packages) {
  const skip = reasonNotToTry(one);
  const past = skip ? [] : pastNeedsOf(one);
  if (!skip && !past.length) continue;
  const names = past.map(([other, version]) => `${other.name} ${version}`).join(', ');
  test(`${one.name} compiles against ${names || 'its oldest packages'}`, { skip }, (t) => {
    const folder = mkdtempSync(join(CACHE, 'range-'));
    t.after(() => rmSync(folder, { recursive: true }));
    const rootDir = join(one.folder, 'src');
    const paths = Object.fromEntries(past.flatMap(pathsTo));
    compile(folder, { include: [rootDir], compilerOptions: { rootDir, paths, noEmit: true } });
  });
}
