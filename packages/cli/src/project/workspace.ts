import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText } from '@tenon/core/kit';
import { manifestIn } from './manifest.js';
import { slashed, upwards } from './paths.js';
import { yaml } from './yaml.js';

function patternsIn(folder: string): readonly string[] {
  const file = join(folder, 'pnpm-workspace.yaml');
  const listed = existsSync(file)
    ? (yaml().parse(decodeText(readFileSync(file), file)) as {
        packages?: string[];
      })
    : manifestIn(folder)?.workspaces;
  return (Array.isArray(listed) ? listed : listed?.packages) ?? [];
}

const WILDCARDS: Record<string, string> = {
  '**/': '(.+/)?',
  '**': '.*',
  '*': '[^/]*',
  '{': '(',
  ',': '|',
  '}': ')',
};

function fits(pattern: string, path: string): boolean {
  const source = pattern
    .replace(/^!?(\.\/)?|\/$/g, '')
    .replace(/\*\*\/?|[^\w/]/g, (sign) => WILDCARDS[sign] ?? `\\${sign}`);
  return new RegExp(`^(${source})$`).test(path);
}

/** The root of the workspace that has, or would have, this folder as a member. */
export function workspaceOf(project: string): string | undefined {
  for (const folder of upwards(dirname(project))) {
    const fitting = patternsIn(folder).filter((one) => fits(one, slashed(folder, project)));
    if (fitting.length && !fitting.some((one) => one.startsWith('!'))) return folder;
  }
  return undefined;
}

/** The folder that holds a project's lock file and its package manager's settings. */
export const homeOf = (project: string): string => workspaceOf(project) ?? project;
