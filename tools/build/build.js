// Has nx build projects, unless no source or output has changed since it last built them.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { copyManuals } from './manual.js';
import { root, step } from './step.js';

const RECORD = join(root, 'node_modules/.cache/tenon/built.json');
const ALL = '*';

const within = (folder, options) =>
  existsSync(folder) ? readdirSync(folder, options).map((name) => join(folder, name)) : [];

const PROJECTS = [
  ...within(join(root, 'packages')),
  ...within(join(root, 'apps')),
  join(root, 'tools/test-servers'),
].filter((folder) => existsSync(join(folder, 'package.json')));

function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) {
    const { size, mtimeMs } = statSync(file);
    hash.update(`${file} ${size} ${mtimeMs}\n`);
  }
  return hash.digest('hex');
}

const inEach = (folder) =>
  PROJECTS.flatMap((project) => within(join(project, folder), { recursive: true }));

const inputs = () =>
  fingerprint([
    ...['nx.json', 'tsconfig.base.json', 'package-lock.json'].map((name) => join(root, name)),
    ...within(import.meta.dirname),
    ...PROJECTS.flatMap((project) => within(project)).filter((file) => /\.(js|json)$/.test(file)),
    ...inEach('src'),
  ]);

const outputs = () => fingerprint(inEach('dist'));

function progress(output) {
  const text = stripVTControlCharacters(output);
  const done = text.match(/^> nx run /gm)?.length ?? 0;
  return `${done} ${done === 1 ? 'project' : 'projects'} done`;
}

/** Builds the projects that match these names or patterns, or all. */
export async function build(projects) {
  copyManuals();
  const wanted = projects.join(',') || ALL;
  const last = existsSync(RECORD) ? JSON.parse(readFileSync(RECORD, 'utf8')) : {};
  // Taken first, so that an edit during the build is not counted as built.
  const from = inputs();
  const built = last.from === from && last.to === outputs() ? last.built : [];
  if (built.includes(wanted) || built.includes(ALL)) return;

  const nx = ['npm', 'exec', '--no', '--', 'nx', 'run-many', '--targets=build'];
  const env = { NX_ISOLATE_PLUGINS: 'false' };
  await step('Building', [...nx, `--projects=${wanted}`, '--outputStyle=static'], {
    env,
    progress,
  });
  mkdirSync(dirname(RECORD), { recursive: true });
  writeFileSync(RECORD, JSON.stringify({ from, to: outputs(), built: [...built, wanted] }));
}
