import { parseMapper } from '@tenon/mapper';
import { raw, sql } from '@tenon/sql';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { codeOf, failure } from '../../sql/test/backends.js';

const parse = (body, rest = '') =>
  parseMapper(`<mapper namespace="m"><select id="s">${body}</select>${rest}</mapper>`);

function render(body, parameter?, rest?) {
  const { text, values } = parse(body, rest).render('s', parameter, { dialect: 'mysql' });
  return [text.replace(/\s+/g, ' ').trim(), ...values];
}

describe('tests', () => {
  class Person {
    get adult() {
      return true;
    }
    may(action) {
      return this.adult && action == 'vote';
    }
  }
  const parameter = {
    ...{ zero: 0, one: 1, blank: '', name: 'Ann', no: false, big: 2n ** 60n + 1n, digits: '10' },
    ...{ none: [], list: [1, 2], set: new Set('a'), map: new Map([['k', 1]]), a: { b: { or: 2 } } },
    ...{ early: new Date(0), late: new Date(1), person: new Person() },
    ...{
      yes: 'true',
      nope: 'false',
      spaces: '  ',
      filter: { needsJoin: true, isEmpty: () => true, before: true, matches: () => true },
    },
  };
  const holds = (test) =>
    render(`- <if test="${test.replaceAll('"', '&quot;')}">yes</if>`, parameter)[0] === '- yes';

  it.each([
    "zero != null and zero != ''",
    "no != ''",
    'blank and none and one',
    'not zero and !missing and not (one eq 2) and one neq 2',
    'one gt zero and one gte 1 and zero lt one and zero lte 0',
    'missing == null and missing.deeper == null and missing lt 1',
    "digits == 10 and one == '1' and digits gt 9 and one == true and one == 1L",
    'big == 1152921504606846977L and big != 1152921504606846976L and big - 1 lt big',
    'list.size() == 2 and list.size == 2 and none.isEmpty() and !set.isEmpty',
    'name.length() == 3 and name.trim().toLowerCase().startsWith("an")',
    '"Ann".equals(name) and name.equalsIgnoreCase("ANN") and list.contains(2)',
    "name + ' and ' + one == 'Ann and 1' and one + 2 * 3 == 7 and 7 / 2 == 3",
    "a.b.or == 2 and list[1] == 2 and map['k'] == 1 and map.get('k') == map.k",
    "map.containsKey('k') and _parameter.getName() == 'Ann' and person.isAdult()",
    "early lt late and early != '' and name gt 'Aa'",
    "_databaseId == 'MariaDB' and (zero ? no : one)",
    'blank == 0 and spaces == 0 and blank == zero and blank == false and blank lt 1 and blank - 1 == -1',
    'yes == true and nope == false and !nope and !name and (yes ? one : zero)',
    "digits / 4 == 2.5 and digits + 1 == '101' and !digits.equals(10) and !list.contains('1')",
    "one in {2, 1} and digits in {10} and name not in {'Bob'} and one in list and one not in missing",
    "filter.needsJoin() and filter.isEmpty() and person.may('vote') and !person.may('fly')",
    'filter.before() and filter.matches() and filter.isEmpty(name)',
    "name.substring(1) == 'nn' and 'a,b,,'.split(',').size() == 2 and @@max(one, 3) == 3",
    'constructor == null and __proto__ == null and name.constructor == null',
  ])('holds: %s', (test) => expect(holds(test)).toBe(true));

  it.each([
    "zero == ''",
    "'' == no",
    'blank != 0',
    'yes and !yes',
    'zero',
    'no or missing',
    'missing == 0',
    "digits == '10.0'",
    'missing != null and missing.size() gt 0',
    "_databaseId == 'postgres'",
  ])('does not hold: %s', (test) => expect(holds(test)).toBe(false));

  it.each(['missing.size() gt 0', 'name gt 1', 'one / zero', 'list.pop()', 'person.flies()'])(
    'cannot run: %s',
    async (test) => {
      expect(await failure(() => holds(test))).toMatchObject({
        code: 'MAPPER_PARAMETER',
        message: expect.stringContaining(`mapper.xml:1: Cannot evaluate "${test}"`),
      });
    },
  );

  it.each([
    ['one = 1', 'MAPPER_EXPRESSION', 'assignment'],
    ['one == 1 AND zero', 'MAPPER_EXPRESSION', 'lower case'],
    ['(one', 'MAPPER_EXPRESSION', 'Unclosed'],
    ['list.{name}', 'MAPPER_UNSUPPORTED', 'projection'],
    ['one instanceof Long', 'MAPPER_UNSUPPORTED', '"instanceof"'],
    ['name.matches("a")', 'MAPPER_UNSUPPORTED', 'matches()'],
    ['name.getClass()', 'MAPPER_UNSUPPORTED', 'getClass()'],
    ['name.constructor("x")', 'MAPPER_UNSUPPORTED', 'constructor()'],
    ['one | 2', 'MAPPER_UNSUPPORTED', '|'],
    ['('.repeat(9000), 'MAPPER_TOO_LARGE', '2000'],
  ])('is refused at load: %#', async (test, code, words) => {
    const error = await failure(() => parse(`<if test='${test}'>x</if>`));
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
  });
});

describe('elements', () => {
  it.each([
    ['x <where> <if test="false">a</if> </where>', 'x'],
    ['<where>AND\ta = 1</where>', 'WHERE a = 1'],
    ['<where>or(a)</where>', 'WHERE (a)'],
    ['<where>order_id = 1</where>', 'WHERE order_id = 1'],
    ["<where>-- it's why\n and a -- b\n</where> and c", 'WHERE a and c'],
    ["select '--', 5--1", "select '--', 5--1"],
    ['<set>, a = 1,</set> x', 'SET a = 1 x'],
    [
      '<trim prefix="(" suffix=")" prefixOverrides="AND |OR " suffixOverrides="or">or a or</trim>',
      '( a )',
    ],
    ['<trim suffixOverrides="or">a = color</trim>', 'a = color'],
    ['<choose><when test="0">a</when><when test="1">b</when><when test="1">c</when></choose>', 'b'],
    ['a &lt; 1<![CDATA[and b > 2]]><!-- no -->', 'a < 1 and b > 2'],
    ['\\#{a} \\${b}', '#{a} ${b}'],
    ['x <foreach collection="none" nullable="true" open="(">y</foreach>', 'x'],
  ])('renders %s', (body, text) => expect(render(body, {})).toEqual([text]));

  it('keeps a comment from swallowing what follows it', () => {
    const { text } = parse("<where>a = 'x\\'' -- why\n</where> and b").render('s');
    expect(text).toMatch(/-- why\n\s*and b/);
  });

  it('numbers placeholders in the order of the text', () => {
    const body = '<trim prefix="#{a}" suffix="#{c}">#{b}</trim><trim prefix="#{a}"/> #{c:INTEGER}';
    expect(parse(body).render('s', { a: 1, b: 2, c: 3 })).toEqual({
      text: '$1 $2 $3 $4',
      values: [1, 2, 3, 3],
    });
  });

  it('finds parameters as MyBatis does', () => {
    expect(render('#{anything} #{_parameter}', 0)).toEqual(['? ?', 0, 0]);
    expect(render('#{at}', new Date(5))).toEqual(['?', new Date(5)]);
    const nested = { a: { b: [{ c: 1 }], key: 2 } };
    expect(render('#{a.b[0].c} #{a[key]} #{no.thing}', nested)).toEqual(['? ? ?', 1, 2, null]);
  });

  it('reads #{} as a property path, not as an expression', async () => {
    expect(render('#{not} #{a-b} #{ new }', { not: 1, 'a-b': 2, new: 3 })).toEqual([
      '? ? ?',
      1,
      2,
      3,
    ]);
    const loop = '<foreach collection="rows" index="i">#{rows[${i}].n,jdbcType=INTEGER}</foreach>';
    expect(render(loop, { rows: [{ n: 4 }, { n: 5 }] })).toEqual(['? ?', 4, 5]);
    for (const path of ['0', '', 'a + 1', 'a..b']) {
      expect(await codeOf(() => parse(`#{${path}}`))).toBe('MAPPER_EXPRESSION');
    }
  });

  it('loops over lists, sets, maps and objects, and restores names', () => {
    const loop = '<foreach collection="c" item="x" index="i" separator=",">#{i}=#{x}</foreach>#{x}';
    for (const c of [
      { 0: 'a', 1: 'b' },
      new Map([
        ['0', 'a'],
        ['1', 'b'],
      ]),
    ]) {
      expect(render(loop, { c, x: 9 })).toEqual(['?=? , ?=? ?', '0', 'a', '1', 'b', 9]);
    }
    expect(render(loop, { c: new Set([null]), x: 9 })).toEqual(['?=? ?', 0, null, 9]);
    const inner =
      '<foreach collection="x" item="x" separator="or"><if test="x">#{x}</if></foreach>';
    const outer = `<foreach collection="list" item="x" separator=";">${inner} #{x.size}</foreach>`;
    expect(render(outer, [[0, 1, 0, 2], [3]])).toEqual(['? or ? ? ; ? ?', 1, 2, 4, 3, 1]);
  });

  it.each([
    [{ ids: [] }, 'MAPPER_EMPTY_LIST'],
    [{ ids: new Set() }, 'MAPPER_EMPTY_LIST'],
    [{}, 'MAPPER_PARAMETER'],
    [{ ids: '1,2' }, 'MAPPER_PARAMETER'],
    [[1, 2], 'MAPPER_PARAMETER'],
  ])('never lets the filter vanish for %o', async (parameter, code) => {
    const body = 'delete <where><foreach collection="ids" item="i">or id = #{i}</foreach></where>';
    expect(await codeOf(() => render(body, parameter))).toBe(code);
  });

  it('tells an empty list of conditions from an empty list of ids', async () => {
    const loop = (body) => `x <where><foreach collection="all" item="a">${body}</foreach></where>`;
    const conditions = loop('and ${a.column} = #{a.value}');
    expect(render(conditions, { all: [] })).toEqual(['x']);
    for (const [body, all] of [
      [`delete ${conditions}`, []],
      [loop('or id = ${a.id}'), []],
      [loop('or id in <foreach collection="a.ids" item="i" separator=",">#{i}</foreach>'), []],
      [`delete ${loop('<if test="a != null">or id = #{a}</if>')}`, [null]],
    ]) {
      expect(await codeOf(() => render(body, { all }))).toBe('MAPPER_EMPTY_LIST');
    }
  });

  it('refuses an empty set', async () => {
    expect(await codeOf(() => render('update t <set> </set>'))).toBe('MAPPER_PARAMETER');
  });

  it('passes properties down through includes, into text and attributes', () => {
    const fragments = `
      <sql id="outer"><include refid="\${which}"><property name="p" value="\${p}.b"/></include> #{\${p}.c}</sql>
      <sql id="inner"><if test="\${p} != null">#{\${p}} \${column}</if></sql>`;
    const body = `<include refid="m.outer">
      <property name="which" value="inner"/><property name="p" value="a"/></include>`;
    expect(render(body, { a: { b: 1, c: 2 }, column: 'id' }, fragments)).toEqual(['? id ?', 1, 2]);
  });
});

describe('${}', () => {
  it.each([
    [10, '10'],
    [-1, ' -1'],
    ['b.title DESC, año nulls last', 'b.title DESC, año nulls last'],
    [['a', 2], 'a,2'],
    [raw('count(*) #{x}'), 'count(*) #{x}'],
    [sql.id('a b'), '"a b"'],
  ])('takes %o', (v, text) => expect(parse('-${v}').render('s', { v }).text).toBe(`-${text}`));

  it.each([
    ...['id; drop table t', '1 or 1', 'a--', "'x'", 'f()', 'a,', '$a$', 'a\nunion', 'a b'],
    ...[NaN, [], [['a b']], { text: 'x', values: [] }, sql`${1}`],
  ])('refuses %o', async (v) => {
    expect(await codeOf(() => render('${v}', { v }))).toBe('MAPPER_UNSAFE_TEXT');
  });

  it.each([
    ['where a ${v}', null, 'where a'],
    ['where a ${v}', '', 'where a'],
    ['delete from ${v}jam', '', 'delete from jam'],
    [
      "delete from jam where a like 'b' and c = '${v}'",
      '',
      "delete from jam where a like 'b' and c = ''",
    ],
    ['where ${v}id', 'j.', 'where j.id'],
    ['from log_${v}', '2020_02', 'from log_2020_02'],
    ['by ${v}', '`j`.`best before` desc', 'by `j`.`best before` desc'],
    ['where a ${v} 1', '>=', 'where a >= 1'],
    ['and ${v} 1', '`a` not like', 'and `a` not like 1'],
    ['a in (${v})', "'x y', 'z'", "a in ('x y', 'z')"],
    ["like '%${v}%'", 'plum; -- jam', "like '%plum; -- jam%'"],
    ['x ${sort}', 'order by a desc', 'x order by a desc'],
    ['and ${v} 1', 'upper(a) like', 'and upper(a) like 1'],
    ['x ${page}', 'limit 10 offset 5', 'x limit 10 offset 5'],
  ])('fills %s with %o', (body, v, text) =>
    expect(render(body, { v, sort: v, page: v })).toEqual([text]),
  );

  it.each([
    ['delete from jam ${v}', null, '<if>'],
    ['delete from jam ${v}', ' ', '<if>'],
    ["delete from jam where a like '${v}%'", '', '<if>'],
    ["delete from jam where a like concat('%', '${v}', '%')", ' ', '<if>'],
    ['delete from jam where 1=1${v}', '', '<if>'],
    ["like '%${v}%'", "' or ''='", '<bind>'],
    ["like '%${v}%'", 'a\\', '<bind>'],
    ['a = ${v}', 'a is not null', '#{v}'],
    ['a in (${v})', "'a\\', ') or (1'", '<foreach>'],
    ['and ${v}', 'a = 1 or b =', 'raw('],
    ['and ${v} 1', 'sleep(a) =', 'raw('],
    ['/* ${v} */', '*/ or 1 /*', 'raw('],
    [`'<if test="true">a</if>' \${v} ''`, 'or 1', 'raw('],
    [`'<if test="true">a = \${v}</if>'`, "' or '", '#{v}'],
  ])('keeps %s from taking %o, and says what to do', async (body, v, advice) => {
    expect(await failure(() => render(body, { v }))).toMatchObject({
      code: 'MAPPER_UNSAFE_TEXT',
      message: expect.stringContaining(advice),
    });
  });

  it('lets no text change a statement through #{}', () => {
    const mapper = parse('<bind name="p" value="v + \'%\'"/><where>#{v} and #{p}</where>');
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'#${}\'"\\-;? and') }), (v) => {
        expect(mapper.render('s', { v })).toEqual({
          text: 'WHERE $1 and $2',
          values: [v, `${v}%`],
        });
      }),
      { seed: 1 },
    );
  });
});
