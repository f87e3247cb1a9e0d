import type { Dialect } from '@tenon/sql';
import { Catalog } from './catalog.js';
import { Problems } from './errors.js';
import { decodeXml } from './xml/files.js';
import { elementsOf } from './xml/element.js';
import { readXml } from './xml/read.js';

export interface ParsedMapper {
  readonly namespace: string;
  readonly statements: readonly {
    readonly id: string;
    readonly kind: 'select' | 'insert' | 'update' | 'delete';
    readonly line: number;
    readonly databaseId: string | undefined;
  }[];
  /** The fragments, result maps and statements that it uses but does not hold. */
  readonly references: readonly string[];
  /** The SQL and the values that a call would send. Type handlers are not applied. */
  render(
    id: string,
    parameter?: unknown,
    options?: { dialect?: Dialect; databaseId?: string },
  ): { text: string; values: unknown[] };
}

/** Checks one mapper file by itself. References to other files are listed, and not followed. */
export function parseMapper(xml: string | Uint8Array, file = 'mapper.xml'): ParsedMapper {
  const document = readXml(typeof xml === 'string' ? xml : decodeXml(xml, file), file, 'mapper');
  const elements = elementsOf(document);
  const problems = new Problems();
  const references = new Set<string>();
  const databaseIds = new Set(elements.map(({ attributes }) => attributes.databaseId ?? 'any'));
  for (const databaseId of databaseIds) {
    new Catalog([document], { dialect: 'postgres', databaseId, open: references }).check(problems);
  }
  problems.throwIfAny();

  const catalogs = new Map<string, Catalog>();
  return {
    namespace: document.namespace,
    statements: elements
      .filter(({ name }) => name !== 'sql' && name !== 'resultMap')
      .map(({ name, line, attributes: { id, databaseId } }) => ({
        id: id!,
        kind: name as 'select',
        line,
        databaseId,
      })),
    references: [...references],
    render(id, parameter, { dialect = 'postgres', databaseId } = {}) {
      const variant = databaseId ? `${dialect} ${databaseId}` : dialect;
      let catalog = catalogs.get(variant);
      if (!catalog)
        catalogs.set(variant, (catalog = new Catalog([document], { dialect, databaseId })));
      return catalog.statement(catalog.find('statement', id, document)!).render(parameter);
    },
  };
}
