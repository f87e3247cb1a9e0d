// `npm run release -- --registry URL [--dry-run]` publishes each version that the registry lacks.
import { parseArgs } from 'node:util';
import { commitOf, plannedBumps, unreleasedFiles } from './history.js';
import { packages, root, withNeeds } from './packages.js';
import { publish, refusalOf, versionsIn } from './publish.js';

const options = { registry: { type: 'string' }, 'dry-run': { type: 'boolean' } };
const label = ({ manifest }) => `${manifest.name}@${manifest.version}`;

async function release({ registry, 'dry-run': dryRun }) {
  const refusal = refusalOf(registry);
  if (refusal) throw new Error(refusal);

  // Needs come first, so that a release that is cut short leaves nothing that cannot be installed.
  const lacking = [];
  for (const one of withNeeds(packages)) {
    const held = await versionsIn(registry, one.manifest.name, root);
    if (!held.includes(one.manifest.version)) lacking.push(one);
  }
  // A version means its commit, so until then the same number could be given to other files.
  const loose = lacking.filter((one) => !commitOf(one, one.manifest.version));
  if (loose.length)
    throw new Error(`Nothing was published. Commit these first: ${loose.map(label).join(', ')}.`);
  const planned = plannedBumps().map(({ name }) => name);
  const changed = packages.filter(
    (one) => planned.includes(one.manifest.name) || unreleasedFiles(one).length,
  );
  const unfit = changed.filter((one) => lacking.includes(one));
  if (unfit.length) {
    throw new Error(
      `Nothing was published. These changed after their version was set: ${unfit.map(label).join(', ')}.\n` +
        'Give each a plan with "npm run plan", run "npm run versions", and commit.',
    );
  }

  for (const one of lacking) {
    if (!dryRun) await publish(registry, root, [one.manifest.name]);
    console.log(`${dryRun ? 'Would publish' : 'Published'} ${label(one)}`);
  }
  if (!lacking.length) console.log('The registry already has every version.');
  for (const one of changed) console.log(`${label(one)} has changes that wait for a new version.`);
}

try {
  const { values } = parseArgs({ options });
  // Without the "--", npm keeps this flag for itself.
  await release({
    ...values,
    'dry-run': values['dry-run'] || process.env.npm_config_dry_run === 'true',
  });
} catch (error) {
  console.error(error.stderr || error.message);
  process.exitCode = 1;
}
