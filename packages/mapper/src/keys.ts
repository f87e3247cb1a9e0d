import { sql, type Database, type RunResult } from '@tenon/sql';
import { mask } from '@tenon/sql/kit';
import type { Rendered } from './dynamic/render.js';
import { errorAt } from './errors.js';
import { Arguments, propertyOf } from './expression/scope.js';
import { inOrder, merged } from './several.js';
import type { KeyTarget, SelectKey, Statement } from './statement.js';

type Rows = RunResult<unknown[]>;
type Send = (rendered: Rendered) => Promise<Rows>;

/** Runs a statement that has a `<selectKey>` or generated keys, and stores them in `parameter`. */
export async function runWithKeys(
  db: Database,
  statement: Statement,
  parameter: unknown,
  send: Send,
): Promise<Rows> {
  const { selectKey, generatedKeys } = statement;
  if (!selectKey) {
    const generate = db.dialect === 'mysql' ? countFromInsertId : askForKeys;
    const all = await inOrder(db, statement.render(parameter), (one) =>
      generate(db, one, generatedKeys!, send),
    );
    const keys = all.flatMap(([, some]) => some);
    store(generatedKeys!, parameter, keys);
    return withInsertId(merged(all.map(([result]) => result)), keys[0]);
  }
  // Functions such as currval() and last_insert_id() answer for their own connection only.
  return db.withConnection(
    async () => {
      let keys = selectKey.before ? await select(selectKey, parameter, send) : undefined;
      const result = merged(await inOrder(db, statement.render(parameter), send));
      if (!selectKey.before) keys = await select(selectKey, parameter, send);
      return withInsertId(result, keys);
    },
    { pin: true },
  );
}

function withInsertId(result: Rows, [id]: unknown[] = []): Rows {
  const whole = Number.isInteger(id) || typeof id === 'bigint';
  return { ...result, insertId: whole ? (id as number) : undefined };
}

async function select(key: SelectKey, parameter: unknown, send: Send): Promise<unknown[]> {
  const result = await send(key.render(parameter));
  if (result.rows.length !== 1) {
    throw errorAt('MAPPER_KEY', key, `<selectKey> gave ${result.rows.length} rows instead of one.`);
  }
  const keys = pick(key, result);
  if (key.simple && key.properties.length === 1) keys[0]![0] = key.simple(keys[0]![0]);
  // The statement may read a selected key by its bare name, as it does an argument.
  if (parameter instanceof Arguments) {
    key.properties.forEach(([name, ...rest], i) => rest.length || parameter.set(name, keys[0]![i]));
    store(key, parameter, keys);
    return keys[0]!;
  }
  if (store(key, parameter, keys) || !key.before) return keys[0]!;
  throw errorAt('MAPPER_KEY', key, '<selectKey> needs an object that it can write keyProperty to.');
}

async function askForKeys(
  db: Database,
  { text, values }: Rendered,
  target: KeyTarget,
  send: Send,
): Promise<[Rows, unknown[][]]> {
  const asks = /\breturning\b/i.test(mask(text, db.dialect));
  if (!asks)
    text = `${text.trimEnd().replace(/;$/, '')}\nreturning ${target.columns.join() || '*'}`;
  const result = await send({ text, values });
  return [result, pick(target, result)];
}

/** MySQL reports only the first key. The rest follow it, if the server chose them all. */
async function countFromInsertId(
  db: Database,
  rendered: Rendered,
  target: KeyTarget,
  send: Send,
): Promise<[Rows, unknown[][]]> {
  const result = await send(rendered);
  const { insertId, affected, rows } = result;
  if (rows.length) return [result, pick(target, result)];
  if (insertId === undefined) return [result, []];
  const upsert = /^\s*replace\b|\bon\s+duplicate\s+key\b/i.test(mask(rendered.text, db.dialect));
  if (affected < 2 || upsert) return [result, [[insertId]]];
  const row = await db.queryOne<{ step: number }>(sql`select @@auto_increment_increment as step`);
  const keys = Array.from({ length: affected }, (_, i) => {
    const id = BigInt(insertId) + BigInt(i * row!.step);
    return [id > Number.MAX_SAFE_INTEGER ? id : Number(id)];
  });
  return [result, keys];
}

const fold = (name: string): string => name.replace(/[_"`]/g, '').toLowerCase();

/** Each row's keys: by `keyColumn`, else by the property's name, else by position. */
function pick({ properties, columns }: KeyTarget, result: Rows): unknown[][] {
  const names = result.columns.map(fold);
  const indexes = properties.map((path, i) => {
    const index = names.indexOf(fold(columns[i] ?? path.at(-1)!));
    return index < 0 ? i : index;
  });
  return result.rows.map((row) => indexes.map((index) => row[index]));
}

/** The objects that a key property belongs to: one, or each of a list. */
function ownersOf(parameter: unknown, path: readonly string[]): unknown[] {
  let owner = parameter;
  // With one argument, the path need not start with its name.
  const lone = owner instanceof Arguments && owner.list.length === 1;
  if (lone && (path.length === 1 || !(owner as Arguments).has(path[0])))
    owner = (owner as Arguments).list[0];
  if (!Array.isArray(owner)) owner = path.slice(0, -1).reduce(propertyOf, owner);
  if (Array.isArray(owner)) return owner;
  // As in MyBatis, a parameter that is only a named list stands for that list.
  const [only, ...others] = Object.values(owner ?? {}) as unknown[];
  const listed = Array.isArray(only) && !others.length && typeof only[0] === 'object';
  return listed ? only : [owner];
}

/** Stores nothing unless there is a row for each owner, since they could not be paired. */
function store({ properties }: KeyTarget, parameter: unknown, rows: unknown[][]): boolean {
  return properties.every((path, column) => {
    const owners = ownersOf(parameter, path);
    const name = path.at(-1)!;
    if (!rows.length || owners.length !== rows.length || column >= rows[0]!.length) return false;
    // In a batch that brings some keys of its own, MySQL's count says nothing about the others.
    const given = (owner: unknown, i: number): boolean =>
      (propertyOf(owner, name) || rows[i]![column]) !== rows[i]![column];
    if (owners.length > 1 && owners.some(given)) return false;
    return owners.every((owner, i) => {
      if (owner instanceof Map) return owner.set(name, rows[i]![column]);
      return Object(owner) === owner && Reflect.set(owner as object, name, rows[i]![column]);
    });
  });
}
