import { MYSQL_PARAMETERS } from '../engines/mysql/url.js';
import { POSTGRES_PARAMETERS } from '../engines/postgres/url.js';
import type { Dialect } from '../text/syntax.js';
import type { Reader } from './parameters.js';

/** What is known of an engine before its driver is loaded. */
export interface Engine {
  readonly name: Dialect | 'pglite';
  readonly dialect: Dialect;
  readonly embedded: boolean;
  /** It speaks pg's protocol, so it has `PgPool` and `listen`. */
  readonly pg?: boolean;
  readonly parameters?: Record<string, Reader>;
}

const ENGINES: [RegExp, Engine][] = [
  [
    /^postgres(ql)?:\/\//,
    {
      name: 'postgres',
      dialect: 'postgres',
      embedded: false,
      pg: true,
      parameters: POSTGRES_PARAMETERS,
    },
  ],
  [
    /^(mysql|mariadb):\/\//,
    { name: 'mysql', dialect: 'mysql', embedded: false, parameters: MYSQL_PARAMETERS },
  ],
  [/^sqlite:/, { name: 'sqlite', dialect: 'sqlite', embedded: true }],
  [/^pglite:/, { name: 'pglite', dialect: 'postgres', embedded: true, pg: true }],
];

export const engineOf = (url: string): Engine | undefined =>
  ENGINES.find(([scheme]) => scheme.test(url))?.[1];

/** JDBC's SQLite driver reads more than a path, and the rest would be taken for a file's name. */
export const withoutJdbc = (url: string): string =>
  url.replace(/^jdbc:(?=(postgresql|mysql|mariadb):\/\/|sqlite:(?!file:|:resource:)[^?]*$)/, '');

export const isEmbedded = (url: string): boolean => !!engineOf(url)?.embedded;

const afterScheme = (url: string): string => url.replace(/^\w+:(\/\/)?/, '');

/** The path in an embedded database's URL, or `undefined` for one in memory. */
export function pathOf(url: string): string | undefined {
  const path = afterScheme(url);
  return /^:?memory:?$/.test(path) ? undefined : path;
}

/** Parses a server's URL. One for a Unix socket may have a user and no host, which URL refuses. */
export const parseServerUrl = (url: string): URL => new URL(url.replace('@/', '@localhost/'));

/** What is wrong with a URL, in words that never quote it. */
export function faultInUrl(url: string): string | undefined {
  const engine = engineOf(url);
  if (url.startsWith('jdbc:')) {
    return 'must be jdbc:postgresql://, jdbc:mysql://, jdbc:mariadb:// or jdbc:sqlite: with a plain path.';
  }
  if (!engine) return 'must start with postgres://, mysql://, sqlite: or pglite:';
  if (isEmbedded(url)) return afterScheme(url) ? undefined : 'needs a path, or the word memory.';
  if (/^\w+:\/\/([^/?]*@)?[^/?@]*,[^/?@]*([/?]|$)/.test(url)) {
    return 'names several hosts. Give the one address that follows the primary.';
  }
  const unescaped = 'is not a valid URL. Percent-encode any / ? # or % in the password.';
  try {
    const { username, password, hostname, pathname, search, hash } = parseServerUrl(url);
    [username, password, hostname, pathname].forEach(decodeURIComponent);
    // An unescaped password can parse too, as a port and a path, and would then show in errors.
    if (hash || pathname.includes('@') || (!username && !pathname && search.includes('@'))) {
      return unescaped;
    }
    return undefined;
  } catch {
    return unescaped;
  }
}
