import { join, resolve } from 'node:path';
import { TenonError } from '@tenon/core';
import { manifestIn, requiredPeers } from './manifest.js';
import { npm } from './npm.js';
import { manifestOfTarball, packInto, tarballFolder, tarballSpec } from './tarballs.js';

const SHORT_NAMES = /^(http|sql|mapper|kysely|mongodb|cache|redis|storage|s3|mail)$/;

/** What npm must install for one of Tenon's own modules: it, those it rests on, and its driver. */
function specsFor(root: string, module: string): string[] {
  const project = manifestIn(root)!;
  const listed = project.dependencies ?? {};
  const bundled = manifestIn(join(root, 'node_modules/tenon/node_modules', module));
  const folder = tarballFolder(root) ?? 'vendor';
  if (!bundled && !tarballFolder(root)) packInto(resolve(root, folder), root);

  const specs: string[] = [];
  const names = new Set([module]);
  for (const name of names) {
    if (listed[name]) continue;
    const spec = bundled ? undefined : tarballSpec(root, folder, name);
    const manifest = spec
      ? manifestOfTarball(resolve(root, spec.slice('file:'.length)))
      : manifestIn(join(root, 'node_modules/tenon/node_modules', name))!;
    if (spec) specs.push(spec);
    for (const needed of Object.keys(manifest.dependencies ?? {}))
      if (needed.startsWith('@tenon/')) names.add(needed);
    for (const [peer, range] of requiredPeers(manifest)) {
      if (peer.startsWith('@tenon/')) names.add(peer);
      else if (!listed[peer]) specs.push(`${peer}@${range}`);
    }
  }
  return specs;
}

/** Installs a module as npm names it, and gives the name to import it by. */
export function install(root: string, given: string): string {
  const before = manifestIn(root);
  if (!before)
    throw new TenonError(
      'NOT_A_PROJECT',
      `${root} has no package.json. Start with "tenon new app NAME".`,
    );
  const spec = SHORT_NAMES.test(given) ? `@tenon/${given}` : given;
  if (/^@tenon\/(core|config|app|cli|testing)$/.test(spec))
    throw new TenonError('INVALID_MODULE', `${spec} is not a module that can be enabled.`);
  const isOurs = spec.startsWith('@tenon/');
  const specs = isOurs ? specsFor(root, spec) : before.dependencies?.[spec] ? [] : [spec];
  if (specs.length) {
    console.log(`Installing ${spec}...`);
    // A linked folder would bring its own copy of core, so it is installed as a copy.
    npm(root, ['install', '--save-prod', '--install-links', '--', ...specs]);
  }
  if (isOurs || !specs.length) return spec;

  // A path or a URL does not say what the package is called, but npm has just written that down.
  const local = resolve(root, spec.replace(/^file:/, ''));
  const after = Object.entries(manifestIn(root)!.dependencies ?? {});
  const found = after.find(
    ([name, range]) =>
      before.dependencies?.[name] !== range || resolve(root, range.replace(/^file:/, '')) === local,
  );
  return found?.[0] ?? spec.replace(/(?<=.)@.*/, '');
}
