import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';
import { appFiles } from '../dist/build/app-files.js';
import { looksPrivate } from '../dist/project/private-files.js';

function carriedBy(code, more = {}) {
  const root = folderWith({
    'locales/de.json': '{}',
    'data/a.txt': '',
    ...more,
    'src/words.ts': `import path, { join as glue, resolve } from 'node:path';\n${code}`,
  });
  const isPrivate = (path) => path.startsWith(join(root, 'data')) || looksPrivate(path);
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
  "serve(resolve('locales', name))",
  'fs.open(`locales/${name}.json`)',
  "copyFile(`locales/${name}.json`, 'data/words')",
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
  "serve({ root: path.resolve('locales') })",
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
  "open('locales/de.json', 'a'); zip.open(name); path.resolve(name)",
  "readFileSync('/etc/hostname'); fetch(`/locales/${name}`)",
  "import('./a.js'); import(`./plugins/${name}.ts`); require('dayjs')",
  "new URL(name, 'https://example.com'); names.join('locales'); Promise.resolve('locales')",
])('has nothing to carry or say for %s', (code) => {
  expect(carriedBy(code)).toEqual({ files: [], notes: [], warnings: [] });
});

it.each([
  "const UP = join(__dirname, '../locales'); writeFile(join(UP, a), b); readFile(join(UP, a))",
  "export const UP = new URL('../locales/', import.meta.url); mkdirSync(UP)",
  "rename(upload, `locales/${a}`); reply.sendFile(join(root, 'locales', a))",
  "writeFileSync('locales/de.json', readFileSync('locales/de.json'))",
])('leaves out what the app writes in %s', (code) => {
  expect(carriedBy(code)).toEqual({
    files: [],
    notes: [],
    warnings: [expect.stringMatching(/^locales\S* is not copied, since src\/words.ts:2 writes/)],
  });
});

const KEY = { 'locales/signer.json': '{ "key": "-----BEGIN PRIVATE KEY-----" }' };

it('names the keys and databases that it leaves out of a folder', () => {
  const more = { ...KEY, 'locales/de.db': '', 'locales/.gitkeep': '' };
  expect(carriedBy('readFile(`locales/${name}`)', more)).toMatchObject({
    files: ['locales/de.json'],
    warnings: [
      expect.stringMatching(/^locales\/de.db may hold secrets or data/),
      expect.stringMatching(/^locales\/signer.json holds a private key/),
    ],
  });
});

it.each([
  ["readFile('locales/signer.json')", ['locales/signer.json']],
  ["readFile(new URL('../locales/signer.json', import.meta.url))", []],
])('carries a key that is asked for, given %s and the list %j', (code, files) => {
  const more = { ...KEY, 'package.json': JSON.stringify({ tenon: { files } }) };
  expect(carriedBy(code, more)).toEqual({
    files: ['locales/signer.json'],
    notes: [],
    warnings: [],
  });
});

it('carries scripts that are read from among the sources, and not the sources', () => {
  const { files } = carriedBy('readFile(join(__dirname, `${name}.js`))', { 'src/menu.js': '' });
  expect(files).toEqual(['src/menu.js']);
});

it('does not take all of node_modules for a computed name', () => {
  const more = { 'node_modules/a/a.css': '' };
  expect(carriedBy('readFile(`node_modules/${name}`)', more)).toMatchObject({
    files: [],
    warnings: [expect.stringMatching('computes the name')],
  });
});

it('refuses a tenon.files that is no list', () => {
  const more = { 'package.json': '{ "tenon": { "files": "locales" } }' };
  expect(() => carriedBy('', more)).toThrow('tenon.files in package.json must be a list');
});

it('leaves out a dump that the app writes, though its name ends in .sql', () => {
  expect(carriedBy("writeFileSync('backup.sql', dump)", { 'backup.sql': '' })).toMatchObject({
    files: [],
    warnings: [expect.stringMatching(/^backup.sql is not copied, since src\/words.ts:2 writes/)],
  });
});

it.each([
  ['public/uploads', "writeFile(join(__dirname, '../public/uploads', name), bytes)"],
  ['uploads', "class A { dir = resolve('uploads'); put = (a) => writeFile(glue(this.dir, a), b) }"],
  ['uploads', "import { UP } from './b.js'; serve(resolve('uploads')); writeFile(glue(UP, a), b)"],
])('warns that the carried %s may be written by %s, until it is listed', (folder, code) => {
  const more = { [`${folder}/a.png`]: '' };
  expect(carriedBy(code, more)).toMatchObject({
    files: [`${folder}/a.png`],
    warnings: [expect.stringMatching(`^${folder} is carried, though src/words.ts:2`)],
  });
  const manifest = JSON.stringify({ tenon: { files: [folder] } });
  expect(carriedBy(code, { ...more, 'package.json': manifest }).warnings).toEqual([]);
});

it('leaves out a key store', () => {
  expect(carriedBy('readFile(`locales/${name}`)', { 'locales/tls.p12': '' })).toMatchObject({
    files: ['locales/de.json'],
    warnings: [expect.stringMatching(/^locales\/tls.p12 holds a private key/)],
  });
});
