import { raw } from '@tenon/sql';
import { listTables } from '@tenon/sql/kit';
import { expect, it, onTestFinished } from 'vitest';
import { describeEngines } from '../../sql/test/backends.js';
import { start, visitor } from './support.js';

async function adminOver(url, tables, schema) {
  const { db, url: base, stop } = await start(url, { tables, hidden: [] }, undefined, schema);
  onTestFinished(stop);
  const guest = visitor(base);
  await guest.signIn();
  return { db, open: (path) => guest.open(`/admin/tables/${path}`) };
}

describeEngines(['pglite'], (backend) => {
  it('finds the table that PostgreSQL means by a name', async () => {
    const long = 'x'.repeat(70);
    const { db, open } = await adminOver(
      backend.url,
      ['shop.item', 'v1.0', long],
      [
        'create table "shop.item" as select 1 as id, \'dotted\' as name',
        'create schema shop',
        'create table shop.item (id integer primary key, name text)',
        "insert into shop.item values (1, 'in the schema')",
        'create table "v1.0" as select \'alone\' as name',
        `create table ${long} as select 'cut short' as name`,
      ],
    );
    await (await open('shop.item/row?key=1')).send({ name: 'saved' });
    expect(await db.query(raw('select name from shop.item'))).toEqual([{ name: 'saved' }]);
    expect((await open('v1.0')).column('name')).toEqual(['alone']);
    expect((await open(long)).column('name')).toEqual(['cut short']);
    expect((await listTables(db)).filter((name) => name === 'shop.item')).toHaveLength(1);
  });
});

describeEngines(['sqlite'], (backend) => {
  it('edits a decimal by the affinity of its column', async () => {
    const { db, open } = await adminOver(
      backend.url,
      ['total'],
      ['create table total (id integer primary key, exact decimal text, whole numeric int)'],
    );
    const typed = { exact: '12345678901234567890.10', whole: '1234567890123456789' };
    expect((await (await open('total/new')).send(typed)).errors).toEqual({});
    const stored = raw("select '' || exact as exact, '' || whole as whole from total");
    expect(await db.query(stored)).toEqual([typed]);
    expect((await open('total/export.csv')).html).toContain(`"${typed.exact}"`);
  });

  it('checks a decimal whose type starts with another word', async () => {
    const { db, open } = await adminOver(
      backend.url,
      ['fee'],
      ['create table fee (id integer primary key, amount unsigned decimal(30, 2))'],
    );
    const form = await open('fee/new');
    for (const amount of ['1,5', '1e999', '1.005', '12345678901234567890.10'])
      expect((await form.send({ amount })).errors, amount).toHaveProperty('amount');
    await form.send({ amount: '1.25' });
    expect(await db.query(raw('select amount from fee'))).toEqual([{ amount: 1.25 }]);
  });
});
