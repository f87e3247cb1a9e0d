import { createMapper, defineMapper, one, write } from '@tenon/mapper';
import { sql } from '@tenon/sql';
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { codeOf, describeEngines } from '../../sql/test/backends.js';

// Each gives the text of `x` and then `|end`, or `|end` alone if `x` is in a comment.
const SHARED = ["'${x}|end'", "/* ${x} */ '|end'", "/* it's */ '${x}|end'", "'|end' -- ${x}\n"];
const PLACES = {
  postgres: [
    ...["E'${x}|end'", "U&amp;'${x}|end'", '$$${x}|end$$', '$a$${x}|end$a$', "''\n'${x}|end'"],
    ...[
      "/* /* */ '${x}' */ '|end'",
      "left(E'\\'', 0) || '${x}|end'",
      "left('\\', 0) || '${x}|end'",
    ],
    "left('\\', 0) || '|end' -- ${x}\n",
  ],
  mysql: [
    ...['"${x}|end"', "_utf8mb4'${x}|end'", "'|end' # ${x}\n", "# it's\n '${x}|end'"],
    ...["/*! '${x}|end' */", "/* /* */ '${x}|end'", "concat(left('\\'', 0), '${x}|end')"],
    "concat(left('\\\\', 0), '|end') -- ${x}\n",
  ],
  sqlite: [
    ...["/* /* */ '${x}|end'", "substr('\\', 2) || '${x}|end'"],
    "substr('\\', 2) || '|end' -- ${x}\n",
  ],
};
const VALUES = [
  ...['ok', 'a, b', "'", "'a'", '"', '"a"', '`a`', '\\', ']', '$$', '$a$', '*/', '/*', '--', '#'],
  ...['?', '$1', ';', '\nis null', '\ris null', 'a,\nb', "' || '", '#{x}', '${x}', '-1', '’'],
];

describeEngines(undefined, (backend) => {
  const { dialect } = backend;
  const compile = async (method, text) => {
    const s = method({ sql: `<script>${text}</script>`, ...(method === one && { scalar: true }) });
    return (await createMapper(backend.db, defineMapper({ s }))).s;
  };
  const run = async (text, parameter?) => (await compile(write, text))(parameter);
  const stored = async () =>
    (await backend.db.query(sql`select v from t order by id`)).map(({ v }) => v);

  beforeAll(() => backend.db.execute(sql`create table t (id integer, v text)`));
  beforeEach(() => run("delete from t; insert into t values (1, 'old'), (2, 'old')"));

  it.each([...SHARED, ...PLACES[dialect]])('keeps a value as text in %j', async (place) => {
    const select = await compile(one, `select ${place} as v`);
    const shown = place.includes('${x}|end');
    expect(await select({ x: 'ok' })).toBe(shown ? 'ok|end' : '|end');
    for (const x of VALUES) {
      const result = await select({ x }).catch(({ code }) => code);
      const text = shown ? `${x}|end` : '|end';
      expect(['MAPPER_UNSAFE_TEXT', text, ` ${text}`], x).toContain(result);
    }
  });

  it('moves no value past a #{} in a comment', async () => {
    const text = "update t set v = 'new' /* #{a} */ where id = #{id}; select 1";
    const done = await run(text, { a: 1, id: 2 }).catch(() => undefined);
    expect(await stored()).toEqual(['old', done ? 'new' : 'old']);
  });

  it.each([
    "update t set v = 'new' <where> -- in $\n and id = 2</where>",
    "update t <set>v = substr('new\\\\', 1, 3) -- one,\n</set> where id = 2",
  ])('keeps the filter of %j', async (text) => {
    await run(text);
    expect(await stored()).toEqual(['old', 'new']);
  });

  const IF = '<if test="true">';

  it.each([
    "update t <set><trim>v = substr('new\\\\', 1, 3) -- one,\n</trim></set> where id = 2",
    "update t set v = 'new' where id = 2\n -- or id <![CDATA[<]]> 3\n",
    "update t set v = 'new' where id = 2\n -- <![CDATA[ or id < 3 ]]>\n",
    "update t set v = 'new' -- all\n <![CDATA[ where id > 1 ]]>",
    `update t set v = 'new' /* ${IF}x</if> -- old */ where id = 2`,
    `update t set v = 'new' where id = 2\n -- ${IF}\n -- or id = 1\n -- </if>\n`,
    `update t set v = 'new' ${IF}-- note</if> where id = 2`,
  ])('ends the comment where it seems to end in %j', async (text) => {
    await run(text);
    expect(await stored()).toEqual(['old', 'new']);
  });

  it.each([`-- ${IF}or id = 1</if>`, `-- <bind name="a" value="1"/> or id = 1`])(
    'refuses %s, whose SQL would run',
    async (line) => {
      const text = `delete from t where id = 2\n ${line}\n`;
      expect(await codeOf(compile(write, text))).toBe('MAPPER_INVALID');
    },
  );

  it.each([
    `<trim prefix="'" suffix="'">a -- b</trim>`,
    `<choose><when test="true">'a</when><otherwise>'c</otherwise></choose>${IF}-- b</if>'`,
  ])('keeps -- in the quote of %s', async (value) => {
    await run(`update t set v = ${value} where id = 2`);
    expect((await stored()).map((v) => v.replace(/\s/g, ''))).toEqual(['old', 'a--b']);
  });

  it.each(['#', '--'])('keeps %s in a quote that spans elements', async (sign) => {
    const loop = `<foreach collection="list" item="n" open="'" separator="${sign}" close="'">${sign}a</foreach>`;
    await run(`update t set v = ${loop} <where> -- note\n and id = 2</where>`, [1, 2]);
    const [first, second] = await stored();
    expect([first, second.replace(/\s/g, '')]).toEqual(['old', `${sign}a${sign}${sign}a`]);
  });

  if (dialect === 'postgres') {
    it('opens no quote at an apostrophe between dollar quotes', async () => {
      await run("update t set v = $$it's$$ <where> -- note\n and id = 2</where>");
      expect(await stored()).toEqual(['old', "it's"]);
    });

    it.each([`$$a ${IF}-- b</if>$$`, `$q$${IF}a</if> -- b\n<if test="false">c</if>$q$`])(
      'keeps -- in the dollar quotes of %j',
      async (value) => {
        await run(`update t set v = ${value} <where> -- note\n and id = #{id}</where>`, { id: 2 });
        expect((await stored()).map((v) => v.replace(/\s/g, ''))).toEqual(['old', 'a--b']);
      },
    );

    it('tells the code of a block from a string in it', async () => {
      const update = `update t set v = $q$a ${IF}-- b</if>$q$ <where> -- it's\n and id = 2</where>`;
      await run(`do $$ begin ${update}; end $$`);
      expect((await stored()).map((v) => v.replace(/\s/g, ''))).toEqual(['old', 'a--b']);
    });

    it.each([
      ...[`$$a ${IF}#{a}</if>$$`, `$$#{a} ${IF}b</if>$$`, `'#{a} ${IF}b</if>'`],
      ...['$$#{a}$$', "E'it\\'s #{a}'", "'#{a}' || '\\'", "'\\' || '#{a}'", "'#{a}', 3 # 1"],
      "'\\' || '#{a}' || '\\'",
      `<foreach collection="list" item="n" open="'" separator="','" close="'">#{n}</foreach>`,
    ])('refuses %s', async (text) => {
      expect(await codeOf(compile(one, `select ${text}`))).toBe('MAPPER_INVALID');
    });
  }

  if (dialect === 'mysql') {
    it('lets no value turn two minus signs into a comment', async () => {
      const update = await compile(write, 'update t set v = 5--${n} where id = 2');
      for (const n of [-1, ' id']) expect(await codeOf(update({ n }))).toBe('MAPPER_UNSAFE_TEXT');
      await update({ n: 1 });
      expect(await stored()).toEqual(['old', '6']);
    });
  }
});
