import { TenonError } from '@tenon/core';
import satisfies from 'semver/functions/satisfies.js';
import { findPackage } from '../build/packages.js';
import { listedIn, manifestIn, requiredPeers, type Manifest } from './manifest.js';
import { managerOf } from './package-manager.js';
import { isWithin } from './paths.js';
import { RECIPES } from './recipes.js';
import { offerOf, type Offer, type Source } from './source.js';
import { homeOf } from './workspace.js';

export const isOurs = (name: string): boolean => name.startsWith('@tenon/');

/** Tenon's packages that this one cannot do without. */
export const tenonNeeds = (manifest: Manifest): string[] =>
  [
    ...Object.keys(manifest.dependencies ?? {}),
    ...requiredPeers(manifest).map(([name]) => name),
  ].filter(isOurs);

const fits = (version: string, range: string): boolean =>
  satisfies(version, range, { includePrerelease: true });

/** Chooses a version of each of Tenon's packages for one project. */
export class Selection {
  readonly #offers = new Map<string, Offer>();
  /** What the project has already, which stays as it is. */
  readonly #kept = new Set<string>();

  constructor(
    private readonly source: Source,
    private readonly project: string,
    private readonly isNew = false,
  ) {}

  offerOf(name: string): Offer {
    const offer =
      this.#offers.get(name) ?? this.#installed(name) ?? offerOf(this.source, this.project, name);
    this.#offers.set(name, offer);
    return offer;
  }

  #installed(name: string): Offer | undefined {
    const listed = listedIn(this.project)[name];
    // A peer that the package manager brought by itself is installed, and not listed.
    if (this.isNew || (!listed && this.source.kind !== 'registry')) return undefined;
    const folder = findPackage(name, this.project);
    if (!folder || !(listed || isWithin(homeOf(this.project), folder))) return undefined;
    const manifest = manifestIn(folder)!;
    this.#kept.add(name);
    return { manifest, spec: listed ?? `^${manifest.version}` };
  }

  /**
   * What a project must list to use these packages: each, those that it rests on, and its drivers.
   * One that is left out would be looked for in a registry, or not installed at all.
   */
  dependenciesFor(
    packages: readonly string[],
    withDrivers: (name: string) => boolean = () => true,
  ): Record<string, string> {
    const found: Record<string, string> = {};
    const names = new Set(packages);
    for (const name of names) {
      const { manifest, spec } = this.offerOf(name);
      if (spec) found[name] = spec;
      for (const needed of tenonNeeds(manifest)) names.add(needed);
      for (const [peer, range] of requiredPeers(manifest)) if (!isOurs(peer)) found[peer] ??= range;
      const drivers = withDrivers(name) ? RECIPES.get(name.slice('@tenon/'.length))?.drivers : [];
      for (const driver of drivers ?? [])
        found[driver] ??= manifest.peerDependencies?.[driver] ?? '*';
    }
    return found;
  }

  /** Throws unless what was chosen fits its own peer ranges, and those of `other`. */
  checkPeers(other?: Manifest): void {
    const added = [...this.#offers].filter(([name]) => !this.#kept.has(name));
    const manifests = [...added.map(([, offer]) => offer.manifest), ...(other ? [other] : [])];
    const faults: string[] = [];
    const upgrades = new Map<string, string>();
    // The list grows as it is read, since an upgrade may need another.
    for (const { name, version, peerDependencies = {} } of manifests) {
      for (const [peer, range] of Object.entries(peerDependencies)) {
        const have = isOurs(peer) ? (this.#offers.get(peer) ?? this.#installed(peer)) : undefined;
        if (!have || fits(have.manifest.version, range)) continue;
        faults.push(`${name} ${version} needs ${peer} ${range}, not ${have.manifest.version}.`);
        const { manifest, spec } = offerOf(this.source, this.project, peer);
        if (!fits(manifest.version, range)) {
          faults.push(
            `The newest at hand is ${manifest.version}. Get one that fits, or another version of ${name}.`,
          );
        } else if (!upgrades.has(peer)) {
          upgrades.set(peer, `${peer}@${spec!.replace(/^\^/, '')}`);
          manifests.push(manifest);
        }
      }
    }
    if (!faults.length) return;
    const manager = managerOf(this.project);
    const command = `${manager} ${manager === 'npm' ? 'install' : 'add'} ${[...upgrades.values()].join(' ')}`;
    const advice = upgrades.size ? ` Run "${command}", and then this command again.` : '';
    throw new TenonError(
      'VERSION_CONFLICT',
      `${faults.join('\n')}\nNothing was installed.${advice}`,
    );
  }
}

export const sorted = (list: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(list).sort(([a], [b]) => a.localeCompare(b, 'en')));
