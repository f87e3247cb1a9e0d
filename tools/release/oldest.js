// Chooses the tarballs to install beside a package, each by its folder's name.
import semver from 'semver';
import { commitOf, isShallow, manifestAt, plannedBumps, unreleasedFiles } from './history.js';
import { byName, packages, tenonRangesOf, withNeeds } from './packages.js';
import { pastTarball, tarball } from './tarballs.js';

// Two builds have the number before this one, so no range may admit it.
const FIRST = '0.1.1';

const named = (names) => packages.filter(({ name }) => names.includes(name));

export const newestFor = (one, beside) =>
  new Map(withNeeds([one, ...named(beside)]).map(({ name }) => [name, tarball(name)]));

/** Why a package's ranges cannot be tried now, if that is so. */
export function reasonNotToTry(one) {
  if (isShallow()) return 'The clone is shallow.';
  // It may need a version of another that does not exist until the plans are used.
  if (plannedBumps().some(({ name }) => name === one.manifest.name))
    return 'It has a plan, and is tried when it gets its version.';
}

/** The lowest version of each other package that all their ranges admit. */
function lowestVersions(one, beside) {
  const chosen = new Map();
  function need(other, version) {
    if (other === one || semver.gte(chosen.get(other) ?? '0.0.0', version)) return;
    chosen.set(other, version);
    const commit = commitOf(other, version);
    needAll(commit ? manifestAt(other, commit) : other.manifest);
  }
  function needAll(manifest) {
    for (const [name, range] of tenonRangesOf(manifest))
      need(byName(name), semver.minVersion(range).version);
  }
  needAll(one.manifest);
  for (const other of named(beside)) need(other, FIRST);
  return [...chosen];
}

const isCurrent = (other, version) =>
  version === other.manifest.version && !unreleasedFiles(other).length;

/** The package as it is, with the oldest of the others. */
export const oldestFor = (one, beside) =>
  new Map([
    [one.name, tarball(one.name)],
    ...lowestVersions(one, beside).map(([other, version]) => [
      other.name,
      isCurrent(other, version) ? tarball(other.name) : pastTarball(other, version),
    ]),
  ]);

/** The oldest packages that this one admits, where they are not those of the checkout. */
export const pastNeedsOf = (one) =>
  lowestVersions(one, []).filter(([other, version]) => !isCurrent(other, version));
