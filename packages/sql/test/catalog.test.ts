import { openDatabase, raw } from '@tenon/sql';
import { describeTable } from '@tenon/sql/kit';
import { expect, it, onTestFinished } from 'vitest';
import { describeEngines } from './backends.js';

describeEngines(['mariadb'], (backend) => {
  it('gives a column the type Json only if it is read as JSON', async () => {
    const { db, close } = await openDatabase({ url: backend.url });
    onTestFinished(close);
    await db.execute(
      raw(`create table doc (own json comment 'Its own', checked text, plain text comment 'No CHECK (json_valid(\`plain\`))',
        constraint valid check (json_valid(checked)))`),
    );
    await db.execute(raw("insert into doc values ('{}', '{}', '{}')"));
    const row = await db.queryOne(raw('select * from doc'));
    const { columns } = await describeTable(db, 'doc');
    expect(columns.map(({ name, kind, typescript }) => [kind, typescript.read, row[name]])).toEqual(
      [
        ['json', 'Json', {}],
        ['json', 'string', '{}'],
        ['text', 'string', '{}'],
      ],
    );
  });
});
