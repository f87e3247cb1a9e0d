import { nearest } from '@tenon/core/kit';
import type { Database } from '../../database.js';
import type { CatalogTable } from '../../engines/catalog.js';
import type { Fault, Tooling } from '../../engines/tooling.js';
import { raw } from '../../tag.js';
import { readTables } from '../scratch.js';

/** The names that a database has, to tell what a wrong one was meant to be. */
export class Names {
  private constructor(
    private readonly tables: readonly CatalogTable[],
    private readonly functions: ReadonlySet<string>,
    private readonly types: readonly string[],
  ) {}

  static async of(db: Database, { functions, types }: Tooling): Promise<Names> {
    const list = async (texts: readonly string[]): Promise<string[]> => {
      // These only give hints, and not every server has each of the catalogs.
      const asked = texts.map((text) => db.query<{ name: string }>(raw(text)).catch(() => []));
      return (await Promise.all(asked)).flat().map(({ name }) => name);
    };
    return new Names(await readTables(db), new Set(await list(functions)), await list(types));
  }

  hasFunction(name: string): boolean {
    return this.functions.has(name.split('.').at(-1)!.toLowerCase());
  }

  /** The nearest right name. The columns of the tables that `text` names come first. */
  nearestTo({ kind, name: qualified }: Fault, text: string): string | undefined {
    const name = qualified?.split('.').at(-1);
    if (!name) return undefined;
    const among = (names: Iterable<string>): string | undefined =>
      nearest(
        name,
        [...names].filter((one) => one !== name),
      );
    if (kind === 'function') return among(this.functions);
    if (kind === 'type') return among(this.types);
    const bare = ({ name: table }: CatalogTable): string => table.split('.').at(-1)!;
    if (kind === 'table') return among(this.tables.map(bare));
    if (kind !== 'column') return undefined;
    const words = new Set(text.toLowerCase().match(/[\p{L}\d_$]+/gu));
    const named = this.tables.filter((table) => words.has(bare(table).toLowerCase()));
    return among(named.flatMap(({ columns }) => columns.map((column) => column.name)));
  }
}
