// Chooses the tarballs to install beside a package, each by its folder's name.
import semver from 'semver';
import { commitOf, manifestAt, unreleasedFiles } from './history.js';
import { byName, packages, tenonRangesOf, withNeeds } from './packages.js';
import { pastTarball, tarball } from './tarballs.js';

// Two builds have the number before this one, so no range may admit it.
const FIRST = '0.1.1';

const named = (names) => packages.filter(({ name }) => names.includes(name));

export const newestFor = (one, beside) =>
  new Map(withNeeds([one, ...named(beside)]).map(({ name }) => [name, tarball(name)]));

/** The package as it is, with the lowest version of each other one that all their ranges admit. */
export function oldestFor(one, beside) {
  const chosen = new Map();
  const isCurrent = (other, version) =>
    version === other.manifest.version && !unreleasedFiles(other).length;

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

  return new Map([
    [one.name, tarball(one.name)],
    ...[...chosen].map(([other, version]) => [
      other.name,
      isCurrent(other, version) ? tarball(other.name) : pastTarball(other, version),
    ]),
  ]);
}
