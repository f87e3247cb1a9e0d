// Type-checks each TypeScript block of the docs, and checks their links and their error codes.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packages, root } from './packages.js';

const read = (file) => readFileSync(join(root, file), 'utf8');
const within = (folder, name) =>
  readdirSync(join(root, folder)).map((one) => join(folder, one, name));
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...within('docs', ''),
  ...within('packages', 'README.md'),
  ...within('apps', 'README.md'),
].filter((file) => file.endsWith('.md'));
const faults = [];

const out = join(root, 'tools/release/dist');
rmSync(out, { recursive: true, force: true });
let blocks = 0;
for (const page of pages) {
  const text = read(page);
  for (const { 1: code, index } of text.matchAll(/^```ts\n([^]*?)^```/gm)) {
    const line = text.slice(0, index).split('\n').length;
    // A block that starts with a path in a comment is that file, so later blocks can import it.
    const file = join(out, page, /^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? `${line}.ts`);
    mkdirSync(dirname(file), { recursive: true });
    // Padded, so that an error's line is the line in the page.
    writeFileSync(file, `${'\n'.repeat(line)}${code}export {};\n`);
    blocks++;
  }
  for (const [, link, anchor] of text.matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)) {
    const target = link ? join(dirname(page), link) : page;
    const slugs = () =>
      read(target)
        .match(/^#+ .*/gm)
        .map((title) =>
          title
            .toLowerCase()
            .replace(/^#+ |[^\w -]/g, '')
            .replaceAll(' ', '-'),
        );
    if (!existsSync(join(root, target)) || (anchor && !slugs().includes(anchor)))
      faults.push(`${page}: the link to ${link}#${anchor ?? ''} is broken`);
  }
}
const compilerOptions = {
  strict: true,
  noEmit: true,
  module: 'nodenext',
  target: 'es2023',
  skipLibCheck: true,
  types: ['node'],
};
writeFileSync(join(out, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
const tsc = spawnSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')], {
  cwd: out,
  encoding: 'utf8',
});
if (tsc.status !== 0) faults.push(tsc.stdout + tsc.stderr);

const manual = pages.map(read).join('\n');
for (const { name } of packages) {
  const files = readdirSync(join(root, 'packages', name, 'src'), { recursive: true }).filter(
    (file) => file.endsWith('.ts'),
  );
  const source = files.map((file) => read(join('packages', name, 'src', file))).join('\n');
  for (const code of new Set(
    Array.from(
      source.matchAll(/(?:Error|problem|fail)\(\s*'([A-Z][A-Z\d_]+)'/g),
      (match) => match[1],
    ),
  )) {
    if (!manual.includes(`\`${code}\``))
      faults.push(`@tenon/${name}: the error code ${code} is not in the docs`);
  }
}

console.log(
  faults.join('\n') ||
    `${blocks} code blocks in ${pages.length} pages type-check, and their links lead somewhere.`,
);
process.exit(faults.length ? 1 : 0);
