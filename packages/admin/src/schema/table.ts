import type { CatalogColumn, CatalogTable } from '@tenon/sql/kit';
import type { Engine } from '../engines.js';

export interface Column extends CatalogColumn {
  readonly hasDefault: boolean;
  /** The only texts that it takes, for an enum or a boolean. */
  readonly choices: readonly string[] | undefined;
  /** It is a part of a foreign key. */
  readonly refers: boolean;
  readonly engine: Engine;
}

/** A foreign key to a table that the admin shows. */
export interface Link {
  readonly columns: Column[];
  readonly target: Table;
  readonly references: Column[];
}

export interface Table extends Pick<CatalogTable, 'path' | 'foreignKeys' | 'constraints'> {
  /** As the settings have it. */
  readonly name: string;
  readonly engine: Engine;
  /** Those that are not hidden. */
  readonly columns: Column[];
  /** With none, the table is read-only. */
  readonly key: Column[];
  /** The column that best names a row. */
  readonly label: Column | undefined;
  readonly links: Link[];
}

export const linkOf = (table: Table, column: Column): Link | undefined =>
  table.links.find(({ columns }) => columns.includes(column));
