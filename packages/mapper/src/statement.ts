import type { Catalog } from './catalog.js';
import { compileBody, type Rendered } from './dynamic/compile.js';
import { invalid, unsupported, type Place } from './errors.js';
import { propertyPath } from './property-path.js';
import type { ResultMap } from './results/result-maps.js';
import { elementsOf, flag, listIn, type Element } from './xml/element.js';

/** Which properties of the parameter receive keys, and from which columns. */
export interface KeyTarget {
  readonly properties: readonly (readonly string[])[];
  readonly columns: readonly string[];
}

export interface SelectKey extends KeyTarget, Place {
  readonly before: boolean;
  render(parameter: unknown): Rendered;
}

export interface Statement extends Place {
  readonly id: string;
  readonly timeout: number | undefined;
  readonly generatedKeys: KeyTarget | undefined;
  readonly selectKey: SelectKey | undefined;
  /** Its `resultType` is one of MyBatis's names for a single value. */
  readonly simple: boolean;
  render(parameter: unknown): Rendered;
  /** Found on demand, since rendering needs none. */
  resultMap(): ResultMap | undefined;
}

const SIMPLE =
  /^(java\.\w+\.)?_?(string|int|integer|long|short|byte|double|float|boolean|(big)?decimal|biginteger|(local)?date(time)?|uuid)$/i;

export function compileStatement(catalog: Catalog, element: Element): Statement {
  const { id, timeout, resultMap, resultType, keyProperty } = element.attributes;
  if (timeout && !/^\d+$/.test(timeout)) {
    throw invalid(element, `timeout must be a whole number of seconds, not "${timeout}".`);
  }
  if (resultMap?.includes(',')) throw unsupported(element, 'A list of result maps');
  const selectKey = selectKeyOf(catalog, element);
  const generates = flag(element, 'useGeneratedKeys') && keyProperty && !selectKey;
  let map: ResultMap | undefined;
  return {
    id: `${element.namespace}.${id}`,
    file: element.file,
    line: element.line,
    timeout: timeout ? Number(timeout) * 1000 : undefined,
    generatedKeys: generates ? keyTargetOf(element) : undefined,
    selectKey,
    simple: SIMPLE.test(resultType ?? ''),
    render: compileBody(catalog, element),
    resultMap: () =>
      resultMap ? (map ??= catalog.resultMaps.find(resultMap, element)) : undefined,
  };
}

function keyTargetOf(element: Element): KeyTarget {
  const properties = listIn(element, 'keyProperty').map((path) => propertyPath(path, element));
  const columns = listIn(element, 'keyColumn');
  if (properties.length && (!columns.length || columns.length === properties.length)) {
    return { properties, columns };
  }
  throw invalid(element, 'keyProperty must name one property for each keyColumn.');
}

function selectKeyOf(catalog: Catalog, statement: Element): SelectKey | undefined {
  const all = elementsOf(statement).filter(({ name }) => name === 'selectKey');
  const specific = all.filter((element) => catalog.isFor(element));
  const [element, extra] = specific.length ? specific : all.filter((e) => !e.attributes.databaseId);
  if (!element) return undefined;
  if (extra) throw invalid(extra, 'A statement has only one <selectKey> for each database.');
  const { order = 'AFTER' } = element.attributes;
  if (order !== 'BEFORE' && order !== 'AFTER') {
    throw invalid(element, `order must be BEFORE or AFTER, not "${order}".`);
  }
  return {
    ...keyTargetOf(element),
    file: element.file,
    line: element.line,
    before: order === 'BEFORE',
    render: compileBody(catalog, element),
  };
}
