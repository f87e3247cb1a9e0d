import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';
import { appFiles } from '../dist/build/app-files.js';

function carriedBy(code) {
  const root = folderWith({
    'locales/de.json': '{}',
    'data/a.txt': '',
    'src/words.ts': `import path, { join as glue } from 'node:path';\n${code}`,
  });
  const isPrivate = (path) => path.startsWith(join(root, 'data'));
  const { files, notes, warnings } = appFiles(root, isPrivate, [join(root, 'src/words.ts')], []);
  expect(files.every(existsSync)).toBe(true);
  return { files: files.map((file) => file.slice(root.length + 1)), notes, warnings };
}

it.each([
  'new URL(`../locales/${name}.json`, import.meta.url)',
  "new URL('../locales/' + name + '.json', import.meta.url)",
  "const base = new URL('../locales/', import.meta.url); use(new URL(name, base))",
  "join(import.meta.dirname, '..', 'locales', name)",
  "glue(__dirname, '../locales', `${name}.json`)",
  "path.resolve(__dirname, '../locales', ...names)",
  "__dirname + '/../locales/' + name",
  '`${import.meta.dirname}/../locales/d${rest}`',
  "[__dirname, '..', 'locales', name].join('/')",
  "const __dirname = dirname(fileURLToPath(import.meta.url)); use(join(__dirname, '../locales', name))",
  "const { dirname: here } = import.meta; const FOLDER = '../locales'; use(join(here, FOLDER, name))",
  "const name = 'en.json'; const read = (name: string) => join(__dirname, '../locales', name)",
  'import.meta.resolve(`../locales/${name}.json`)',
  "join(process.cwd(), 'locales', name)",
  'readFileSync(`locales/${name}.json`)',
  "fs.promises.readFile(join(root, 'locales', name))",
  "reply.sendFile(join(ROOT, 'locales', name))",
  'createRequire(import.meta.url)(`../locales/${name}.json`)',
])('carries the folder of %s', (code) => {
  expect(carriedBy(code)).toEqual({
    files: ['locales/de.json'],
    notes: ['Carried locales/, in which src/words.ts:2 computes a name.'],
    warnings: [],
  });
});

it.each([
  "new URL('../locales/de.json', import.meta.url)",
  "join(import.meta.dirname, '../locales/de.json')",
  "export const LOCALES = join(__dirname, '../locales')",
  "const folder = join(__dirname, '../locales'); serve({ folder })",
  "readFileSync('locales/de.json')",
  "const require = createRequire(import.meta.url); require('../locales/de.json')",
])('carries %s', (code) => {
  expect(carriedBy(code)).toEqual({ files: ['locales/de.json'], notes: [], warnings: [] });
});

it.each([
  ["join(import.meta.dirname, '..', name)", /^src\/words.ts:2 computes the name/],
  ['new URL(`../${name}`, import.meta.url)', /^src\/words.ts:2 computes the name/],
  ['readFile(settings.file)', /^src\/words.ts:2 computes the name/],
  ["join(__dirname, '../data', name)", /^data may hold secrets/],
  ['import(name)', /^src\/words.ts:2 loads code/],
  ['import(`dayjs/locale/${name}.js`)', /^src\/words.ts:2 loads code/],
  ["const name = './a.js'; import(name)", /^src\/words.ts:2 loads code/],
  ["require(join(__dirname, 'a.js'))", /^src\/words.ts:2 loads code/],
  ["createRequire(import.meta.url)('dayjs')", /^src\/words.ts:2 loads code/],
])('warns of %s', (code, warning) => {
  expect(carriedBy(code)).toEqual({
    files: [],
    notes: [],
    warnings: [expect.stringMatching(warning)],
  });
});

it.each([
  "// join(__dirname, '../locales', name)",
  "writeFileSync(join(__dirname, '../locales', name), text)",
  "readFileSync('/etc/hostname'); fetch(`/locales/${name}`)",
  "import('./a.js'); import(`./plugins/${name}.ts`); require('dayjs')",
  "new URL(name, 'https://example.com'); names.join('locales'); Promise.resolve('locales')",
])('has nothing to carry or say for %s', (code) => {
  expect(carriedBy(code)).toEqual({ files: [], notes: [], warnings: [] });
});
