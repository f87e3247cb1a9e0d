import { nearest } from '@tenon/core/kit';
import type { Dialect } from '@tenon/sql';
import { compileFragment } from './dynamic/compile.js';
import { errorAt, invalid, placeOf, type Place, type Problems } from './errors.js';
import { ResultMaps } from './results/result-maps.js';
import { compileStatement, type Statement } from './statement.js';
import type { TypeHandler } from './type-handler.js';
import { elementsOf, type Element } from './xml/element.js';

type Kind = 'statement' | 'sql' | 'resultMap';

export interface CatalogOptions {
  readonly dialect: Dialect;
  readonly databaseId?: string | undefined;
  readonly properties?: Readonly<Record<string, string>> | undefined;
  /** With none given, the names of handlers are not checked and values pass unchanged. */
  readonly typeHandlers?: ReadonlyMap<string, TypeHandler>;
  /** If given, a reference that leads nowhere is added here instead of being an error. */
  readonly open?: Set<string>;
}

const ALIASES = new Map([
  ['postgresql', 'postgres'],
  ['pgsql', 'postgres'],
  ['pg', 'postgres'],
  ['mariadb', 'mysql'],
]);

const kindOf = ({ name }: Element): Kind =>
  name === 'sql' || name === 'resultMap' ? name : 'statement';

/** What a set of files declares for one database, by namespace and id. */
export class Catalog {
  readonly databaseId: string;
  readonly resultMaps: ResultMaps = new ResultMaps(this);
  readonly #elements = {
    statement: new Map<string, Element>(),
    sql: new Map<string, Element>(),
    resultMap: new Map<string, Element>(),
  };
  readonly #duplicates: [first: Element, second: Element][] = [];
  readonly #statements = new Map<Element, Statement>();

  constructor(
    documents: readonly Element[],
    readonly options: CatalogOptions,
  ) {
    this.databaseId = options.databaseId ?? options.dialect;
    const all = documents.flatMap(elementsOf);
    const general = all.filter(({ attributes }) => !attributes.databaseId);
    const specific = all.filter((element) => this.isFor(element));
    // One written for this database replaces one written for any.
    for (const element of [...general, ...specific]) {
      const byId = this.#elements[kindOf(element)];
      const id = `${element.namespace}.${element.attributes.id}`;
      const first = byId.get(id);
      if (first && !first.attributes.databaseId === !element.attributes.databaseId) {
        this.#duplicates.push([first, element]);
      } else byId.set(id, element);
    }
  }

  /** Unless `databaseId` is set, the usual spellings of a dialect all mean that dialect. */
  readonly canonicalId = (id: string): string =>
    this.options.databaseId ? id : (ALIASES.get(id.toLowerCase()) ?? id.toLowerCase());

  isFor({ attributes: { databaseId } }: Element): boolean {
    return !!databaseId && this.canonicalId(databaseId) === this.databaseId;
  }

  /** Compiles everything, used or not. */
  check(problems: Problems): void {
    for (const [first, second] of this.#duplicates) {
      problems.attempt(() => {
        throw invalid(second, `The id "${second.attributes.id}" is taken, at ${placeOf(first)}.`);
      });
    }
    const { statement, sql, resultMap } = this.#elements;
    for (const element of sql.values()) problems.attempt(() => compileFragment(this, element));
    for (const element of resultMap.values()) problems.attempt(() => this.resultMaps.of(element));
    for (const element of statement.values()) {
      problems.attempt(() => this.statement(element).resultMap());
    }
  }

  peek(kind: Kind, reference: string, namespace: string): Element | undefined {
    const byId = this.#elements[kind];
    return byId.get(`${namespace}.${reference}`) ?? byId.get(reference);
  }

  /** Gives `undefined` only where references may stay open. */
  find(kind: Kind, reference: string, from: Element): Element | undefined {
    const found = this.peek(kind, reference, from.namespace);
    if (found || this.options.open?.add(reference)) return found;
    const foreign = reference.includes('.');
    const ids = foreign ? [...this.#elements[kind].keys()] : this.idsIn(kind, from.namespace);
    const near = nearest(reference, ids);
    const elsewhere = foreign ? ' Is its file among the mappers, or in their "files" option?' : '';
    const what = kind === 'statement' ? kind : `<${kind}>`;
    const message = `There is no ${what} "${reference}".${near ? ` Did you mean "${near}"?` : elsewhere}`;
    throw errorAt('MAPPER_UNKNOWN_REFERENCE', from, message);
  }

  idsIn(kind: Kind, namespace: string): string[] {
    return [...this.#elements[kind].values()]
      .filter((element) => element.namespace === namespace)
      .map(({ attributes }) => attributes.id!);
  }

  statement(element: Element): Statement {
    let statement = this.#statements.get(element);
    if (!statement) this.#statements.set(element, (statement = compileStatement(this, element)));
    return statement;
  }

  /** A handler goes by its full Java name, or by the last part of it. */
  typeHandler(name: string | undefined, place: Place): TypeHandler | undefined {
    const { typeHandlers } = this.options;
    if (!name || !typeHandlers) return undefined;
    const short = name.split('.').at(-1)!;
    const found = typeHandlers.get(name) ?? typeHandlers.get(short);
    if (found) return found;
    const message = `There is no type handler "${name}". Add it with putIn(TypeHandler, '${short}').`;
    throw errorAt('MAPPER_UNKNOWN_REFERENCE', place, message);
  }
}
