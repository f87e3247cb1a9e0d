import { sql } from '../../tag.js';
import type { Fault, Tooling } from '../tooling.js';
import { confine } from './confine.js';

const STATES: Record<string, Fault['kind']> = {
  '42601': 'syntax',
  '42883': 'mismatch',
  '42804': 'mismatch',
  '42846': 'mismatch',
  '42P18': 'untyped',
  '42P08': 'untyped',
  '42725': 'untyped',
};

const EXTENSION = /\bcreate\s+extension\s+(?:if\s+not\s+exists\s+)?"?([\w-]+)/gi;
const SEARCH_PATH = /(?:search_path(?:=|%3D)|[?&](?:currentSchema|schema)=)((?:[\w,]|%2C)+)/i;

export const tooling: Tooling = {
  messages: [
    ['column', /^column "?(.+?)"?(?: of relation .*| specified in USING .*)? does not exist/],
    ['table', /^(?:relation|schema) "(.+)" does not exist|^missing FROM-clause entry .*"(.+)"/],
    ['function', /^(?:function|procedure) (.+?)\(.* does not exist/],
    ['type', /^type "(.+?)(?:\[\])?" does not exist/],
    ['count', /^INSERT has more|^VALUES lists|^each \w+ query must|^subquery has too/],
  ],
  overloads: true,
  // The grammar has functions of its own, which the catalog lacks.
  functions: [
    `select proname::text as name from pg_proc
    union select unnest('{coalesce,nullif,greatest,least,trim,cast}'::text[]) order by 1`,
  ],
  types: [
    `select format_type(oid, null) as name from pg_type where typname !~ '^(_|pg_)'
    union select typname::text from pg_type where typname !~ '^(_|pg_)' order by 1`,
  ],
  kindOf: ({ severity, code }) => (severity === 'ERROR' ? (STATES[code!] ?? 'other') : undefined),
  embedded: async (migrations, { extensions }) => ({
    url: 'pglite:memory',
    options: { extensions: { ...(await extensionsFor(migrations)), ...Object(extensions) } },
  }),
  async resemble(db, url) {
    const path = decodeURIComponent(SEARCH_PATH.exec(url)?.[1] ?? '');
    if (path) await db.execute(sql`select set_config('search_path', ${`${path},public`}, false)`);
  },
  server: { currentDatabase: 'current_database()', confine },
};

/** The extensions that the migrations ask for and that come with PGlite. */
async function extensionsFor(migrations: readonly string[]): Promise<Record<string, unknown>> {
  const found: Record<string, unknown> = {};
  for (const [, name] of migrations.flatMap((text) => [...text.matchAll(EXTENSION)])) {
    const id = name!.toLowerCase().replace('-', '_');
    const specifier = `@electric-sql/pglite/contrib/${id}`;
    // The migration itself says so if there is no such extension.
    const loaded = (await import(specifier).catch(() => ({}))) as Record<string, unknown>;
    if (loaded[id]) found[id] = loaded[id];
  }
  return found;
}
