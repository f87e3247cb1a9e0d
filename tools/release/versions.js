// Fails if a package changed with neither a new version nor a version plan, or a number is untrue.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import semver from 'semver';
import { commitOf, isShallow, plannedBumps, unreleasedFiles } from './history.js';
import { byName, packages, tenonRangesOf } from './packages.js';

// Modules in the field ask for this range.
const SERIES = '^0.1.0';
const plans = plannedBumps();

function* faultsOf(one) {
  const { name, version } = one.manifest;
  const changed = unreleasedFiles(one);
  if (changed.length && !plans.some((plan) => plan.name === name)) {
    yield (
      `${name} has changed since ${version}: ${changed.join(', ')}\n` +
      `  Run: npm run plan -- --projects ${name} --message "What changed for its users"`
    );
  }
  if (!semver.satisfies(version, SERIES))
    yield `${name} is ${version}, and must stay in ${SERIES}.`;

  const log = join(one.folder, 'CHANGELOG.md');
  const headings = existsSync(log) ? readFileSync(log, 'utf8').match(/(?<=^#+ )\d\S*/gm) : [];
  if (!headings?.includes(version))
    yield `The CHANGELOG.md of ${name} has no heading for ${version}.`;

  for (const [peer, range] of tenonRangesOf(one.manifest)) {
    const [other, lowest] = [byName(peer), semver.minVersion(range).version];
    const now = other.manifest.version;
    if (!semver.satisfies(now, range)) yield `${name} takes ${peer} ${range}, which is ${now}.`;
    else if (lowest !== now && !isShallow() && !commitOf(other, lowest))
      yield `${name} takes ${peer} ${range}, which never had the version ${lowest}.`;
  }
}

const faults = [
  ...packages.flatMap((one) => [...faultsOf(one)]),
  ...plans
    .filter(({ name, bump }) => !byName(name) || bump !== 'patch')
    .map(
      ({ file, name, bump }) => `${file} has "${name}: ${bump}", and must give a package "patch".`,
    ),
];
if (isShallow()) console.warn('Some checks need the history: run "git fetch --unshallow".');
console.log(faults.join('\n') || `The versions of ${packages.length} packages are in order.`);
process.exitCode = faults.length ? 1 : 0;
