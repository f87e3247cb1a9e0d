import { readFileSync } from 'node:fs';
import { isHttpUrl } from './settings.js';

function isPair(text: string, form: RegExp): boolean {
  try {
    return form.test(text) && !/\p{Cc}/u.test(decodeURIComponent(text));
  } catch {
    return false;
  }
}

/**
 * Reads variables. As the specification asks, a value that cannot be used draws a warning and
 * counts as unset. A warning quotes no URL or pair, which may hold a key.
 */
export class Variables {
  readonly warnings = new Set<string>();

  constructor(private readonly env: NodeJS.ProcessEnv) {}

  text(name: string): string | undefined {
    return this.env[name]?.trim() || undefined;
  }

  choices(name: string, allowed: readonly string[]): string[] | undefined {
    const given = this.text(name)?.split(/\s*,\s*/) ?? [];
    const known = given.flatMap((one) => (one && this.#among(name, one, allowed)) || []);
    return known.length ? known : undefined;
  }

  choice(name: string, allowed: readonly string[]): string | undefined {
    const given = this.text(name);
    return given && this.#among(name, given, allowed);
  }

  whole(name: string, least: number, most = 2 ** 31 - 1): number | undefined {
    const given = this.text(name);
    if (given === undefined) return undefined;
    if (/^\d+$/.test(given) && +given >= least && +given <= most) return Number(given);
    return this.#ignore(name, `must be a whole number from ${least} to ${most}, so "${given}"`);
  }

  share(name: string): number | undefined {
    const given = this.text(name);
    if (given === undefined) return undefined;
    if (+given >= 0 && +given <= 1) return Number(given);
    return this.#ignore(name, `must be a number from 0 to 1, so "${given}"`);
  }

  url(name: string): string | undefined {
    const given = this.text(name);
    if (!given || isHttpUrl(given)) return given;
    return this.#ignore(name, 'must be an http:// or https:// URL, so it');
  }

  /** The SDK drops a pair that it cannot read, and says nothing. */
  pairs(name: string, form: RegExp, dropsAll = false): void {
    const given = (this.text(name) ?? '').split(',').map((one) => one.trim());
    const at = given.findIndex((one) => one && !isPair(one, form));
    if (at >= 0)
      this.#ignore(
        name,
        `must be name=value pairs between commas, with their values percent-encoded. Item ${at + 1} is not one, so ${dropsAll ? 'the variable' : 'it'}`,
      );
  }

  file(name: string): void {
    try {
      if (this.text(name)) readFileSync(this.env[name]!);
    } catch (error) {
      // Its text may be a key, put there in place of a path.
      const why = (error as NodeJS.ErrnoException).code;
      this.#ignore(name, `must be the path of a file that can be read (${why}), so it`);
    }
  }

  #among(name: string, given: string, allowed: readonly string[]): string | undefined {
    if (allowed.includes(given.toLowerCase())) return given.toLowerCase();
    return this.#ignore(name, `must be one of ${allowed.join(', ')}, so "${given}"`);
  }

  #ignore(name: string, why: string): undefined {
    this.warnings.add(`${name} ${why} is ignored.`);
    return undefined;
  }
}
