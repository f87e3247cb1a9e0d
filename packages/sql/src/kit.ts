export type { CatalogColumn, CatalogTable, ColumnKind } from './engines/catalog.js';
export { describeTable, listTables } from './engines/dialects.js';
export { mask, tokenize, type SqlToken } from './text/lexer.js';
