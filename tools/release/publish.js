import { npm } from './npm.js';

/** A registry that is set for a scope wins over `--registry`, so all are given. */
const aimedAt = (registry) =>
  ['', '@tenon:', '@tenon-apps:'].map((scope) => `--${scope}registry=${registry}`);

const PUBLIC = /(^|\.)(npmjs\.(org|com)|yarnpkg\.com)\.?$/;

/** Why nothing may be published to this address, if that is so. */
export function refusalOf(registry) {
  if (!registry) return "Name your team's registry: npm run release -- --registry URL";
  const url = URL.canParse(registry) ? new URL(registry) : undefined;
  if (!/^https?:$/.test(url?.protocol)) return '--registry must be an http:// or https:// URL.';
  if (url.username || url.password)
    return '--registry must hold no login. Sign in with "npm login --registry URL".';
  if (PUBLIC.test(url.hostname)) return "Tenon's names belong to others on the public registry.";
}

/** The versions of a package that a registry holds. */
export async function versionsIn(registry, name, cwd) {
  const args = ['view', name, 'versions', '--json', '--prefer-online', '--fetch-retries=0'];
  // Under `npm run --silent`, npm would not say why it failed.
  args.push('--loglevel=error', ...aimedAt(registry));
  try {
    return [JSON.parse((await npm(cwd, args)) || '[]')].flat();
  } catch (error) {
    if (/\bcode E404\b/.test(error.stderr)) return [];
    throw error;
  }
}

/** Publishes the named members of a workspace, as they are built, in the order given. */
export async function publish(registry, workspace, names, flags = []) {
  const members = names.map((name) => `--workspace=${name}`);
  const args = ['publish', '--ignore-scripts', '--loglevel=warn', ...members];
  await npm(workspace, [...args, ...aimedAt(registry), ...flags]);
}
