import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, workspaceRoot } from '@tenon-tools/test-servers';

const copy = (from, to) => cpSync(from, to, { recursive: true, verbatimSymlinks: true });
// As in Docker, a RUN that repeats one with the same history is done only once.
const layers = new Map();

/**
 * Carries out the Dockerfile with no engine: each stage is a folder, and this machine's Node
 * stands for the base image. Gives the last stage.
 */
export function buildImage(args, env) {
  const stages = new Map();
  let stage;
  for (const [, verb, written] of readFileSync(join(workspaceRoot, 'Dockerfile'), 'utf8').matchAll(
    /^([A-Z]+) (.*)$/gm,
  )) {
    const rest = written.replace(/\$(\w+)/g, (_, name) => stage.args[name]);
    const words = rest.split(/[ =]/);
    if (verb === 'FROM') {
      if (stage?.pending.length) flush(stage, env);
      const base = stages.get(words[0]);
      stage = {
        history: base?.history ?? '',
        parent: base?.folder,
        dir: base?.dir,
        pending: [],
        args: {},
        env: {},
      };
      stages.set(words[2], stage);
    } else if (verb === 'ARG') stage.args[words[0]] = args[words[0]] ?? words[1];
    else if (verb === 'ENV') stage.env[words[0]] = words[1];
    else if (verb === 'WORKDIR') stage.dir = rest;
    else if (verb === 'USER') stage.user = rest;
    else if (verb === 'CMD') stage.command = JSON.parse(rest);
    else if (verb === 'RUN') stage.pending.push({ dir: stage.dir, run: rest });
    else if (verb === 'COPY' && words[0] === '--from')
      stage.pending.push({ from: join(stages.get(words[1]).folder, words[2]), dir: words[3] });
    else if (verb === 'COPY' && rest === '. .') stage.pending.push({ dir: stage.dir });
    else throw new Error(`This check cannot carry out: ${verb} ${rest}`);
  }
  flush(stage, env);
  return { ...stage, cwd: join(stage.folder, stage.dir) };
}

function flush(stage, env) {
  stage.history += JSON.stringify(stage.pending);
  stage.folder = layers.get(stage.history);
  if (stage.folder) return;
  layers.set(stage.history, (stage.folder = folderWith({})));
  if (stage.parent) execFileSync('cp', ['-a', `${stage.parent}/.`, stage.folder]);
  for (const { dir, run, from } of stage.pending) {
    const cwd = join(stage.folder, dir);
    mkdirSync(cwd, { recursive: true });
    if (run) execFileSync('sh', ['-c', run], { cwd, env, stdio: 'pipe' });
    else if (from) copy(from, cwd);
    else {
      // Git ignores what .dockerignore does.
      const files = execFileSync(
        'git',
        ['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
        { cwd: workspaceRoot, encoding: 'utf8' },
      );
      for (const file of files.split('\0'))
        if (file && existsSync(join(workspaceRoot, file)))
          copy(join(workspaceRoot, file), join(cwd, file));
    }
  }
}
