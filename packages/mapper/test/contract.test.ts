import { createMapper, defineMapper, many, one, write } from '@tenon/mapper';
import { raw, sql } from '@tenon/sql';
import { beforeAll, expect, it } from 'vitest';
import { codeOf, describeEngines, failure, recordingLogger } from '../../sql/test/backends.js';

const Books = defineMapper(new URL('fixtures/books.xml', import.meta.url), {
  search: many(),
  joined: many(),
  authorById: one(),
  kinds: many(),
  engine: one({ scalar: true }),
  add: write(),
  addAll: write(),
  addNumbered: write(),
  addThenAsk: write(),
  change: write(),
  remove: write(),
  title: one({ sql: 'select title from book where id = #{id}', scalar: true }),
  any: one({ sql: 'select id from book' }),
  oneJoined: one({
    sql: '<script>select b.*, t.tag from book b join tag t on t.book_id = b.id <where>and id = #{id}</where></script>',
    resultMap: 'joined',
  }),
  twice: one({
    sql: 'select * from book b join author a on a.id = b.author_id where b.id = 2',
    resultMap: 'base',
  }),
  addInline: write({ sql: 'insert into book (title) values (#{title})', keyProperty: 'id' }),
});

const reverse = (text) => [...text].reverse().join('');

describeEngines(undefined, (backend) => {
  let db, books;
  const logger = recordingLogger();
  const ids = async (filter) => (await books.search(filter)).map(({ id }) => id);
  const undone = (test) => () => db.transaction(test, { rollback: true });

  beforeAll(async () => {
    db = backend.db;
    for (const statement of [
      sql`create table author (id integer primary key, full_name text)`,
      sql`create table book (id ${backend.key}, title text, author_id integer, kind text, extent integer)`,
      sql`create table tag (book_id integer, tag text)`,
      sql`insert into author values (7, 'Le Guin')`,
      sql`insert into book (title, author_id, kind, extent) values
        ('Earthsea', 7, 'paper', 200), ('Lavinia', 7, 'audio', 0), ('Beowulf', null, null, 90)`,
      sql`insert into tag values (1, 'a'), (2, 'b'), (1, 'c')`,
    ]) {
      await db.execute(statement);
    }
    books = await createMapper(db, Books, {
      camelCase: true,
      files: [new URL('fixtures/shared.xml', import.meta.url)],
      typeHandlers: { Reversed: { toDatabase: reverse, fromDatabase: reverse } },
      logger,
    });
  });

  it('runs a dynamic search', async () => {
    expect(await books.search({ title: 'vin' })).toEqual([
      { id: 2, title: 'Lavinia', authorId: 7 },
    ]);
    expect(await ids()).toEqual([1, 2, 3]);
    expect(await ids({ under: 100, order: 'extent desc, id' })).toEqual([3, 2]);
    expect(await ids({ under: 0 })).toEqual([]);
    expect(await ids({ ids: [3, 1], order: raw('0 - id') })).toEqual([3, 1]);
    expect(await codeOf(ids({ ids: [] }))).toBe('MAPPER_EMPTY_LIST');
  });

  it('binds values, and never puts them in the text or the log', async () => {
    expect(await ids({ title: "x' or ''='" })).toEqual([]);
    expect(await ids({ title: "\\' or 1=1 -- #{id} ${order}" })).toEqual([]);
    expect(logger.lines.at(-1)).toMatchObject({ message: 'org.example.Books.search', rows: 0 });
    expect(JSON.stringify(logger.lines)).not.toContain('1=1');
    expect(await codeOf(books.title({ id: raw('id') }))).toBe('SQL_INVALID_VALUE');
  });

  it('folds joined rows, wherever they are in the result', async () => {
    const author = { id: 7, name: 'Le Guin' };
    expect(await books.joined()).toEqual([
      { id: 1, title: 'Earthsea', author, tags: ['a', 'c'] },
      { id: 2, title: 'Lavinia', author, tags: ['b'] },
      { id: 3, title: 'Beowulf', author: null, tags: [] },
    ]);
    expect((await books.oneJoined(1)).tags).toHaveLength(2);
    expect(await books.twice()).toMatchObject({ id: 2, fullName: 'Le Guin' });
  });

  it('runs each nested select once, even in a cycle', async () => {
    logger.lines.length = 0;
    const author = await books.authorById(7);
    expect(author.books.map(({ tags }) => tags)).toEqual([['a', 'c'], ['b']]);
    expect(author.books[1].author).toBe(author);
    expect(logger.lines).toHaveLength(4);
  });

  it('picks a map by the discriminator', async () => {
    expect(await books.kinds()).toEqual([
      { id: 1, title: 'aeshtraE', kind: 'paper', size: { pages: 200 } },
      { id: 2, title: 'Lavinia', kind: 'audio', minutes: 0 },
      { id: 3, title: 'Beowulf', kind: null, extent: 90 },
    ]);
  });

  it('picks a statement by databaseId', async () => {
    expect(await books.engine()).toBe(backend.dialect === 'sqlite' ? 'autre – é' : backend.dialect);
  });

  it('gives one() no more than one result', async () => {
    expect(await books.title(99)).toBeUndefined();
    expect(await codeOf(books.any())).toBe('MAPPER_TOO_MANY_ROWS');
  });

  it(
    'stores generated and selected keys',
    undone(async () => {
      for (const method of ['add', 'addThenAsk', 'addInline']) {
        const book = { title: 'Anna' };
        const result = await books[method](book);
        expect(result).toEqual({ affected: 1, insertId: book.id });
        expect(await books.title(book.id)).toBe(method === 'add' ? 'annA' : 'Anna');
      }
      const batch = ['x', 'y', 'z'].map((title) => ({ title }));
      await books.addAll(batch);
      expect(await Promise.all(batch.map(({ id }) => books.title(id)))).toEqual(['x', 'y', 'z']);
      const author = { name: 'Austen' };
      await books.addNumbered({ author });
      expect(await books.authorById(17)).toEqual({ ...author, books: [] });
      expect(await codeOf(books.addNumbered({ author: Object.freeze({}) }))).toBe('MAPPER_KEY');
    }),
  );

  it('joins the current transaction', async () => {
    const attempt = db.transaction(async () => {
      expect((await books.change({ id: 1, title: 'New' })).affected).toBe(1);
      await books.remove(2);
      expect(await db.query(sql`select title from book where id < 3`)).toEqual([{ title: 'New' }]);
      await books.search({ order: 'nowhere' });
    });
    expect(await failure(attempt)).toMatchObject({
      code: 'SQL_ERROR',
      message: expect.stringMatching(/Books\.search, at .*books\.xml:30/),
    });
    expect(await ids({ title: 'Earth' })).toEqual([1]);
  });
});
