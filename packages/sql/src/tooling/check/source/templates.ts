import type { Node } from '@babel/types';
import type { CheckContext } from '@tenon/core/kit';
import type { SourceStatement } from '../../statements.js';
import { SourceFiles, walk, within, type Site } from './files.js';
import { Fragments, placeOf } from './fragments.js';
import { Meanings } from './meaning.js';

const RUNS = new Set(['query', 'queryOne', 'execute', 'run', 'stream']);
const STATEMENT = /^\s*(?:select|insert|update|delete|replace|with|merge|create)\b/i;

/** The statement that a call such as `db.query(...)` runs. */
function argumentOf(site: Site): Site | undefined {
  const { node } = site;
  if (node.type !== 'CallExpression' && node.type !== 'OptionalCallExpression') return undefined;
  const method = 'property' in node.callee ? node.callee.property : undefined;
  const runs = method?.type === 'Identifier' && RUNS.has(method.name);
  return runs && node.arguments[0] ? within(site, node.arguments[0]) : undefined;
}

const OTHERS = /\bsql\b[^;'"]*\bfrom\s*['"](?:kysely|drizzle-orm|slonik)\b/;

/** A statement that is run, with a `sql` that came by way of a path alias or a parameter. */
const isUntraced = ({ node, parent, source }: Site, tag: Node): boolean =>
  tag.type === 'Identifier' &&
  tag.name === 'sql' &&
  argumentOf(parent!)?.node === node &&
  !OTHERS.test(source);

/** The statements in the app's source. A template that is part of none is listed as unchecked. */
export function templatesIn(root: string, context: CheckContext): SourceStatement[] {
  const files = new SourceFiles(context);
  const meanings = new Meanings(files);
  const statements: SourceStatement[] = [];
  const templates: Site[] = [];
  const followed = new Set<Node>();
  for (const program of files.under(root)) {
    for (const site of walk(program)) {
      const { node } = site;
      if (node.type === 'TaggedTemplateExpression' && meanings.of(within(site, node.tag)) === 'sql')
        templates.push(site);
      else if (node.type === 'TaggedTemplateExpression' && isUntraced(site, node.tag)) {
        const message = 'Its tag cannot be followed to @tenon/sql. Import it from there.';
        context.unchecked({ code: 'SQL_UNCHECKED', message, ...placeOf(site) });
      }
      const argument = argumentOf(site);
      const fragments = argument && new Fragments(meanings);
      const parts = argument && fragments!.of(argument);
      if (!parts?.length) continue;
      statements.push({ ...placeOf(argument!), parts });
      for (const one of fragments!.followed) followed.add(one);
    }
  }

  const loose = new Map<Node, SourceStatement>();
  for (const site of templates.filter(({ node }) => !followed.has(node))) {
    const fragments = new Fragments(meanings);
    const parts = fragments.of(site)!;
    if (parts[0]?.kind !== 'text' || !STATEMENT.test(parts[0].text)) continue;
    loose.set(site.node, { ...placeOf(site), parts, doubtful: true });
    for (const one of fragments.followed) if (one !== site.node) followed.add(one);
  }
  for (const site of templates.filter(({ node }) => !followed.has(node))) {
    const statement = loose.get(site.node);
    const message = 'This fragment cannot be followed to its statement.';
    if (statement) statements.push(statement);
    else context.unchecked({ code: 'SQL_UNCHECKED', message, ...placeOf(site) });
  }
  return statements;
}
