import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { decodeText } from '@tenon/core/kit';
import { isHttpUrl } from './settings.js';

const MOST = 2 ** 31 - 1;

type Pair = [name: string, value: string];

function pairOf(text: string): Pair | undefined {
  try {
    const parts = /^([^=]+)=(.*)$/s.exec(text)?.slice(1);
    return parts?.map((part) => decodeURIComponent(part.trim())) as Pair | undefined;
  } catch {
    return undefined;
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

  whole(name: string, least: number, most = MOST): number | undefined {
    const given = this.text(name);
    if (given === undefined) return undefined;
    if (/^\d+$/.test(given) && +given >= least && +given <= most) return Number(given);
    return this.#ignore(name, `must be a whole number from ${least} to ${most}, so "${given}"`);
  }

  /** 0 means no limit. */
  timeout(name: string): number | undefined {
    const ms = this.whole(name, 0);
    return ms === 0 ? MOST : ms;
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

  host(name: string): string | undefined {
    const given = this.text(name);
    if (!given || isIP(given) || /^[\w.-]+$/.test(given)) return given;
    return this.#ignore(name, 'must be a host name or an IP address, so it');
  }

  pairs(name: string, isValid = (_: Pair) => true): Pair[] | undefined {
    const given = this.text(name)?.split(',') ?? [];
    const pairs = given.filter((one) => one.trim()).map((one) => pairOf(one.trim()));
    const at = pairs.findIndex((pair) => !pair || !isValid(pair));
    if (at < 0) return pairs as Pair[];
    return this.#ignore(
      name,
      `must be name=value pairs between commas, with their values percent-encoded. Item ${at + 1} is not one, so the variable`,
    );
  }

  /** The text of the file that it names. A warning does not quote it, as it may be the key itself. */
  pem(name: string): string | undefined {
    const path = this.text(name);
    let why = 'it is of another kind';
    try {
      const text = path && decodeText(readFileSync(path), name);
      if (!path || text!.includes('-----BEGIN ')) return text;
    } catch (error) {
      why = String((error as NodeJS.ErrnoException).code);
    }
    return this.#ignore(name, `must be the path of a PEM file (${why}), so it`);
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
