// Builds the all-in-one `tenon` package, which is what an install from git gets.
import { copyFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from '../build/build.js';
import { packages, root } from '../release/packages.js';

await build(['@tenon/*']);

for (const { path, types } of packages.flatMap(({ entries }) => entries)) {
  const from = `from '@tenon/${path}';\n`;
  const hasDefault = /\bdefault\b/.test(
    readFileSync(types, 'utf8')
      .match(/^export \{.*/gm)
      ?.join() ?? '',
  );
  const file = join(root, 'dist', path);
  mkdirSync(dirname(file), { recursive: true });
  for (const extension of ['.js', '.d.ts']) {
    writeFileSync(
      file + extension,
      `export * ${from}${hasDefault ? `export { default } ${from}` : ''}`,
    );
  }
}

// esbuild's install makes this file a hard link, and npm drops links when it unpacks a package.
const esbuild = join(root, 'node_modules/esbuild/bin/esbuild');
copyFileSync(esbuild, `${esbuild}.copy`);
renameSync(`${esbuild}.copy`, esbuild);
