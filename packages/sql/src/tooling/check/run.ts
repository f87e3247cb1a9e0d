import type { CheckContext, Finding } from '@tenon/core/kit';
import { cover, uncheckedAt, type Verdict } from './cover.js';
import { dialectOf, migrationsOf, type Configured } from './migrations.js';
import { Names } from './names.js';
import { withScratch } from '../scratch.js';
import { templatesIn } from './source/templates.js';
import type { SourceStatement, SqlPart } from '../statements.js';

/** A database whose files have been read. */
export interface Read extends Configured {
  /** Its migrations have no mistakes that reading them shows. */
  readonly sound: boolean;
  readonly sources: readonly (() => SourceStatement[])[];
}

const CREATES =
  /\b(?:create\s+(?:\w+\s+){0,3}?(?:table|view)|into\s+(?:temp|temporary|unlogged)(?:\s+table)?)\s+(?:if\s+not\s+exists\s+)?(?:\w+\.)?["`]?(\w+)/gi;

const textOf = (parts: readonly SqlPart[]): string =>
  parts.map((part) => (part.kind === 'text' ? part.text : ' ')).join('');

const skipped = (statement: SourceStatement, why: string): Verdict => ({
  problems: [],
  unchecked: [uncheckedAt(statement, why)],
  columns: new Set(),
});

function badness({ problems: [first], unchecked }: Verdict): number {
  if (!first) return unchecked.length ? 1 : 0;
  // A database that has the tables is the one that was meant.
  return first.code !== 'SQL_UNKNOWN_TABLE' && first.code !== 'SQL_SYNTAX' ? 2 : first.hint ? 3 : 4;
}

/** Prepares the statements of the modules and of the app's source, on a scratch of each database. */
export async function checkStatements(
  databases: readonly Read[],
  context: CheckContext,
): Promise<void> {
  // A template does not say which database runs it, so each has a say, and the kindest counts.
  const verdicts = new Map<SourceStatement, Verdict[]>();
  const templates = templatesIn(databases[0]!.root, context);
  for (const of of databases) {
    const dialect = dialectOf(of.all[of.name]!.url);
    const statements = [...templates, ...of.sources.flatMap((source) => source())];
    const made = new Set(
      statements.flatMap(({ parts }) =>
        [...textOf(parts).matchAll(CREATES)].map(([, name]) => name!.toLowerCase()),
      ),
    );
    const empty = of.sound && !(await migrationsOf(of)).length;
    const found =
      of.sound && !empty
        ? await context.attempt(() =>
            withScratch(of, async ({ db, link, tooling }) => {
              const names = await Names.of(db, tooling);
              const judge = { dialect, link, tooling, names, made };
              const all: Verdict[] = [];
              for (const statement of statements) all.push(await cover(statement, judge));
              return all;
            }),
          )
        : undefined;
    const why = `db.${of.name} has no ${empty ? 'migrations to give its tables' : 'scratch database'}.`;
    statements.forEach((one, i) =>
      verdicts.set(one, [...(verdicts.get(one) ?? []), found?.[i] ?? skipped(one, why)]),
    );
  }

  const reads = new Map<string, Finding | undefined>();
  for (const [statement, all] of verdicts) {
    const { problems, unchecked, columns } = all.toSorted((a, b) => badness(a) - badness(b))[0]!;
    problems.forEach(context.problem);
    const places = new Map(unchecked.map((one) => [`${one.file}:${one.line}`, one]));
    if (!problems.length) for (const one of places.values()) context.unchecked(one);
    context.count('statements', problems.length || !unchecked.length ? 1 : 0);
    for (const { column, file, line } of statement.reads ?? []) {
      const id = `${file}:${line}:${column}`;
      const message = `No statement that uses this result map selects "${column}".`;
      if (problems.length || unchecked.length || columns.has(column.toLowerCase()))
        reads.set(id, undefined);
      else if (!reads.has(id))
        reads.set(id, { code: 'SQL_COLUMN_NOT_SELECTED', message, file, line });
    }
  }
  // A map's column is in use if it is selected with no prefix, though a join leaves it out.
  const isUsed = (id: string): boolean => reads.has(id) && !reads.get(id);
  for (const [id, finding] of reads) {
    const start = id.lastIndexOf(':') + 1;
    const endings = [...id.slice(start)].map((_, i) => id.slice(0, start) + id.slice(start + i));
    if (finding && !endings.some(isUsed)) context.warn(finding);
  }
}
