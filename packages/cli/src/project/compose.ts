import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { YAMLMap } from 'yaml';
import { cliFolder } from './manifest.js';
import { slashed } from './paths.js';
import { homeOf } from './workspace.js';
import { yaml } from './yaml.js';

const PARTS = join(cliFolder, 'templates/compose');

function merge(into: YAMLMap, from: YAMLMap): void {
  for (const pair of from.items) {
    const old = into.get(String(pair.key), true);
    if (yaml().isMap(old) && yaml().isMap(pair.value)) merge(old, pair.value);
    else into.add(pair);
  }
}

/** The compose file of a new app. A part named `a+b` is for an app that has both modules. */
export function composeFile(folder: string, modules: readonly string[], registry?: string): string {
  const read = (file: string) => yaml().parseDocument(readFileSync(join(PARTS, file), 'utf8'));
  const document = read('app.yaml');
  const build = (name: string, value: string): void =>
    document.setIn(['services', 'app', 'build', name], value);
  build('context', slashed(folder, homeOf(folder)) || '.');
  build('dockerfile', slashed(homeOf(folder), join(folder, 'Dockerfile')));
  if (isOnLoopback(registry)) build('network', 'host');
  for (const file of readdirSync(PARTS).sort()) {
    if (
      basename(file, '.yaml')
        .split('+')
        .every((name) => modules.includes(name))
    )
      merge(document.contents as YAMLMap, read(file).contents as YAMLMap);
  }
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}

/** An image's build reaches such a registry only on the host's network. */
export const isOnLoopback = (registry: string | undefined): boolean =>
  /^https?:\/\/(127\.|localhost\b|\[::1\])/.test(registry ?? '');
