import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { TenonError } from '@tenon/core';
import { usageError, type CliCommand } from '../command.js';
import { cliFolder, type Manifest } from '../project/manifest.js';
import { packInto, tarballSpec } from '../project/tarballs.js';

function fill(folder: string, kind: string, root: string): void {
  const name = basename(folder);
  const template = join(cliFolder, 'templates', kind);
  for (const file of readdirSync(template, { recursive: true, encoding: 'utf8' })) {
    if (statSync(join(template, file)).isDirectory()) continue;
    // npm would not pack a .gitignore, and tools would take a package.json for a real one.
    const path = join(folder, file.replace(/^_gitignore$/, '.gitignore').replace(/^_/, ''));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, readFileSync(join(template, file), 'utf8').replaceAll('the-name', name), {
      flag: 'wx',
    });
  }
  packInto(join(folder, 'vendor'), root);
  const path = join(folder, 'package.json');
  const manifest = JSON.parse(readFileSync(path, 'utf8')) as Manifest;
  for (const list of [manifest.dependencies ?? {}, manifest.devDependencies ?? {}]) {
    for (const one of Object.keys(list))
      if (one.startsWith('@tenon/')) list[one] = tarballSpec(folder, 'vendor', one);
  }
  writeFileSync(path, `${JSON.stringify(manifest, null, 2)}\n`);
}

export const create: CliCommand = {
  name: 'new',
  usage: 'app|module NAME',
  summary: 'Write a small working project, with a test',
  async run({ args }, { root }) {
    const [kind = '', name, extra] = args;
    if (!['app', 'module'].includes(kind) || !name || extra)
      throw usageError('Write "tenon new app NAME" or "tenon new module NAME".');
    const folder = resolve(root, name);
    if (!/^[a-z][a-z\d-]*$/.test(basename(folder)))
      throw usageError(
        'NAME must be lower-case letters, digits and hyphens, starting with a letter.',
      );
    const existed = existsSync(folder);
    if (existed && (!statSync(folder).isDirectory() || readdirSync(folder).length)) {
      throw new TenonError(
        'ALREADY_EXISTS',
        `${name} already exists, and is not an empty folder. Nothing was written.`,
      );
    }
    try {
      fill(folder, kind, root);
    } catch (error) {
      for (const path of existed ? readdirSync(folder).map((file) => join(folder, file)) : [folder])
        rmSync(path, { recursive: true, force: true });
      throw error;
    }
    console.log(
      `Created ${name}. Next:\n\n  cd ${relative('.', folder) || '.'}\n  npm install\n  npm test${kind === 'app' ? '\n  npm start' : ''}`,
    );
  },
};
