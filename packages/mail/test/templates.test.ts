import { expect, it } from 'vitest';
import { capturingLogger, folder, open, rejection } from './support.js';

const to = 'ada@example.com';

async function withTemplates(files) {
  const { mailer, outbox } = await open(
    { url: 'memory:', templates: '.' },
    { root: folder(files) },
  );
  return async (template, data?, more?) => {
    await mailer.send({ to, template, data, ...more });
    return outbox.messages.at(-1);
  };
}

it('escapes HTML, in partials too, and leaves text alone', async () => {
  const send = await withTemplates({
    'loan/due.subject.txt': 'Due: {{title}}\n',
    'loan/due.txt': '{{title}} {{> sign}}',
    'loan/due.html': '<a title="{{title}}">{{#each tags}}{{this}}{{/each}}</a>{{> sign}}',
    '_sign.txt': '- {{by}}',
    '_sign.html': '<i>{{by}}</i>',
  });
  const data = { title: '"A" & <B>\n{{by}}', tags: ['<i>'], by: "O'Neil" };
  expect(await send('loan/due', data)).toMatchObject({
    subject: 'Due: "A" & <B> {{by}}',
    text: `"A" & <B>\n{{by}} - O'Neil`,
    html: '<a title="&quot;A&quot; &amp; &lt;B&gt;\n{{by}}">&lt;i&gt;</a><i>O&#x27;Neil</i>',
  });
  expect((await send('loan/due', data, { subject: 'Mine' })).subject).toBe('Mine');
});

const clean = 'Grüße,\n{{name}}\n';
const windows = `\ufeff${clean.replaceAll('\n', '\r\n')}`;
it.each([
  ['a BOM and CRLF', Buffer.from(windows)],
  ['UTF-16LE', Buffer.from(windows, 'utf16le')],
  ['UTF-16BE', Buffer.from(windows, 'utf16le').swap16()],
])('reads a file with %s as the clean one', async (_, bytes) => {
  const send = await withTemplates({ 'a.txt': bytes, 'a.subject.txt': bytes });
  expect(await send('a', { name: 'Ada' })).toMatchObject({
    subject: 'Grüße, Ada',
    text: 'Grüße,\nAda\n',
  });
});

it.each([
  ['missing', /no missing\.html or missing\.txt in /],
  ['subject-only', /no subject-only\.html/],
  ['blank', /came out blank/],
  ['misspelt', /misspelt\.html: "nmae" not defined.* 2:/],
  ['broken', /broken\.html: Parse error on line 1/],
  ['orphan', /partial nope could not be found/],
  ['latin', /latin\.txt:1 is not UTF-8/],
  ['../outside', /a name is letters/],
  ['/absolute', /a name is letters/],
])('fails rather than send the template %s', async (name, reason) => {
  const send = await withTemplates({
    'subject-only.subject.txt': 'Hi',
    'blank.html': '{{#if absent}}x{{/if}}\n',
    'misspelt.html': 'Hi\n{{nmae}}',
    'broken.html': '{{#if name}}',
    'orphan.html': '{{> nope}}',
    'latin.txt': Buffer.from('Grüße', 'latin1'),
  });
  const error = await rejection(send(name, { name: 'Ada' }, { subject: 'Hi' }));
  expect(error.code).toBe('MAIL_TEMPLATE');
  expect(error.message).toMatch(reason);
});

class User {
  #link = 'L';
  get link() {
    return this.#link;
  }
  method() {}
}
const data = {
  user: new User(),
  items: [{ name: 'tea', n: 1 }],
  n: 2,
  none: null,
  unset: undefined,
  later: Promise.resolve(1),
  bad: NaN,
  query: { then() {} },
  cursor: (async function* () {})(),
  twice: (n) => n * 2,
  site: new URL('https://example.com/'),
};
const printed = async (source) =>
  (await withTemplates({ 'a.txt': source, '_row.txt': '{{name}}' }))('a', data, { subject: 'Hi' });

it.each([
  ['{{user.link}} {{#if user.link}}yes{{/if}} {{#with user}}{{link}}{{/with}}', 'L yes L'],
  ['{{n}}{{n}}', '22'],
  [
    '{{#each items as |item|}}{{@index}}{{item.name}}{{../n}}{{@root.user.link}}{{/each}}',
    '0tea2L',
  ],
  ['{{#each items}}\n  {{> row}}\n{{/each}}\n {{~n}}', '  tea2'],
  ['[{{none}}{{#each none}}x{{/each}}{{#if absent}}{{absent}}{{/if}}]', '[]'],
  ['{{#with absent}}x{{else}}y{{/with}}', 'y'],
  ['{{#with user}}{{#unless ../method}}y{{/unless}}{{/with}}', 'y'],
  ['{{#if absent.deep}}x{{else if none}}x{{else if null}}x{{else if true}}y{{/if}}', 'y'],
  ['{{#each items}}{{#with name}}{{#unless link}}{{this}}{{/unless}}{{/with}}{{/each}}', 'tea'],
  ['{{#each items}}{{> row name=../n}}{{> row other=1}}{{/each}}', '2tea'],
  ['{{#*inline "p"}}{{#if link}}{{link}}{{/if}}{{x}}{{/inline}}{{> p user x=n}}', 'L2'],
  ['{{#with user}}{{#> absent x=1}}{{link}}{{x}}{{> row name=link}}{{/absent}}{{/with}}', 'L1L'],
  ['{{twice n}} {{lookup user "link"}} {{items.length}} {{site}}', '4 L 1 https://example.com/'],
])('prints %j', async (source, text) => {
  expect((await printed(source)).text).toBe(text);
});

it.each([
  ['{{unset}}', '"unset" not defined'],
  ['{{usr.link}}', '"usr.link" not defined'],
  ['{{user.method}}', '"user.method" not defined'],
  ['{{user.constructor.name}}', 'not defined'],
  ['{{#each itmes}}x{{/each}}', '"itmes" not defined'],
  ['{{#with usr}}x{{/with}}', '"usr" not defined'],
  ['{{#each items as |item|}}{{item.nmae}}{{/each}}', '"item.nmae" not defined'],
  ['{{lookup user "lnik"}}', '"lookup" not defined'],
  ['{{> row}}', '_row.txt: "name" not defined'],
  ['{{#each n}}x{{/each}}', 'is not a list'],
  ['{{items}}', 'no text of its own'],
  ['{{later}}', 'not awaited'],
  ['{{#if later}}x{{/if}}', 'not awaited'],
  ['{{#each query}}x{{/each}}', 'not awaited'],
  ['{{#each cursor}}x{{/each}}', 'is not a list'],
  ['{{#unless user.method}}x{{/unless}}', 'is a method'],
  ['{{#with user}}{{#if method}}x{{/if}}{{/with}}', 'is a method'],
  ['{{#with user}}{{#with link}}{{#if ../method}}x{{/if}}{{/with}}{{/with}}', 'is a method'],
  ['{{bad}}', 'is NaN'],
])('leaves no gap for %s', async (source, reason) => {
  expect((await rejection(printed(`Hi ${source}`))).message).toContain(reason);
});

it.each([
  ['an iterator', (items) => items],
  ['a wrapper of one', (items) => ({ [Symbol.iterator]: () => items })],
])('gives the items of %s to each part of one message', async (_, wrap) => {
  const list = '[{{#each items}}{{this}}{{/each}}]';
  const send = await withTemplates({
    'a.subject.txt': list,
    'a.txt': '{{#> frame x=1}}{{#with this}}{{> list}}{{/with}}{{/frame}}',
    'a.html': `{{#*inline "list"}}${list}{{/inline}}{{> list}}`,
    '_frame.txt': '{{> @partial-block}}',
    '_list.txt': list,
  });
  const [items, none] = [wrap(new Set('ab').values()), wrap([].values())];
  expect(await send('a', { items })).toMatchObject({ subject: '[ab]', text: '[ab]', html: '[ab]' });
  expect(await rejection(send('a', { items }))).toMatchObject({
    code: 'MAIL_TEMPLATE',
    message: expect.stringContaining('"items" is an iterator that an earlier message used up'),
  });
  for (const items of [none, none]) expect((await send('a', { items })).text).toBe('[]');
});

it("prints none of an earlier message's items from a queue that is now empty", async () => {
  const list = '{{#each news}}{{this}}{{else}}none{{/each}}';
  const send = await withTemplates({ 'a.subject.txt': list, 'a.txt': list });
  const waiting = [];
  const news = {
    [Symbol.iterator]: () => news,
    next: () => ({ done: !waiting.length, value: waiting.shift() }),
  };
  const mails = [];
  for (const now of [['Ann'], [], ['Cy'], []]) {
    waiting.push(...now);
    const { subject, text } = await send('a', { news });
    mails.push(`${subject} ${text}`);
  }
  expect(mails).toEqual(['Ann Ann', 'none none', 'Cy Cy', 'none none']);
});

it('gives each part the items of a list that drains as it is read', async () => {
  const list = '{{#each news}}{{this}}{{else}}none{{/each}}';
  const send = await withTemplates({ 'a.subject.txt': list, 'a.txt': list, 'a.html': list });
  const waiting = [];
  const news = {
    *[Symbol.iterator]() {
      yield* waiting.splice(0);
    },
  };
  for (const now of [['Ann'], [], ['Cy']]) {
    waiting.push(...now);
    const text = now[0] ?? 'none';
    expect(await send('a', { news })).toMatchObject({ subject: text, text, html: text });
  }
});

it('prints an iterator that begins anew in each message', async () => {
  const send = await withTemplates({ 'a.txt': '{{#each items}}{{this}}{{/each}}' });
  let source;
  // As a class that extends Iterator does.
  const items = Object.create(Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  items.next = () => source.next();
  items[Symbol.iterator] = () => {
    source = ['a', 'b'].values();
    return items;
  };
  for (const subject of ['One', 'Two'])
    expect((await send('a', { items }, { subject })).text).toBe('ab');
});

it.each(['', 'a'])(
  'refuses a generator that failed in an earlier message after %j',
  async (rows) => {
    const send = await withTemplates({ 'a.txt': 'Due: {{#each items}}{{this}}{{/each}}' });
    const items = (function* () {
      yield* rows;
      throw new Error('no more rows');
    })();
    for (const reason of ['no more rows', 'an earlier message used up'])
      expect((await rejection(send('a', { items }, { subject: 'Hi' }))).message).toContain(reason);
  },
);

it("prints none of another row's items from a set that each row refills", async () => {
  const send = await withTemplates({
    'a.txt': '{{#each rows}}[{{#each tags}}{{this}}{{/each}}]{{/each}}',
  });
  const shared = new Set();
  const rows = [['a'], [], ['c']].map((tags) => ({
    get tags() {
      shared.clear();
      tags.forEach((tag) => shared.add(tag));
      return shared;
    },
  }));
  expect((await send('a', { rows }, { subject: 'Hi' })).text).toBe('[a][][c]');
});

it('reads a list anew for each message, even if it has a next method', async () => {
  const send = await withTemplates({ 'a.txt': '{{#each names}}{{this}}{{else}}none{{/each}}' });
  const names = Object.assign(new Set(), { next() {} });
  for (const now of [['Ann'], ['Bob'], []]) {
    names.clear();
    now.forEach((name) => names.add(name));
    expect((await send('a', { names }, { subject: 'Hi' })).text).toBe(now[0] ?? 'none');
  }
});

it.each([
  ['an object with no prototype', Object.create(null)],
  ['an object with a toString of its own', new URL('https://example.com/')],
  ['a map', new Map([['key', 'value']])],
])('gives arguments to a partial whose context is %s', async (_, context) => {
  const send = await withTemplates({
    'a.txt': '{{> list context tags=tags}}',
    '_list.txt': '{{#each tags}}{{this}}{{../tags.length}}{{/each}} {{#each .}}{{@key}}{{/each}}',
  });
  const mail = await send('a', { context, tags: ['a', 'b'] }, { subject: 'Hi' });
  expect(mail.text).toBe('a2b2 tags');
});

it.each([
  ['receipt.htm', 'html'],
  ['Receipt.HTML', 'html'],
  ['receipt.html.hbs', 'html'],
  ['receipt.html.txt', 'html'],
  ['receipt.txt.txt', 'text'],
  ['receipt.text', 'text'],
  ['receipt.subject', 'subject'],
])('reads %s as the %s', async (file, part) => {
  const others = { html: 'receipt.html', text: 'receipt.txt', subject: 'receipt.subject.txt' };
  const files = Object.values({ ...others, [part]: file }).map((name) => [name, name]);
  expect((await (await withTemplates(Object.fromEntries(files)))('receipt'))[part]).toBe(file);
});

it('reads a partial beside a template in a folder', async () => {
  const send = await withTemplates({ 'loan/a.txt': '{{> sign}}', 'loan/_sign.txt': 'Bye' });
  expect((await send('loan/a', {}, { subject: 'Hi' })).text).toBe('Bye');
});

async function inProject(files, more = { subject: 'Hi' }) {
  const logger = capturingLogger();
  const { mailer } = await open({ url: 'memory:' }, { root: folder(files), logger });
  const error = await mailer.send({ to, template: 'receipt', ...more }).catch((error) => error);
  return { error: error.message, warnings: logger.lines.map(({ message }) => message) };
}
const strays = [
  'templates/mail/receipt.hbs',
  'templates/mail/reciept.html',
  'templates/mail/receipt.htlm',
  'templates/mail/receipt/html.hbs',
  'templates/mail/shop/receipt.html',
  'templates/receipt.html',
];

it.each([...strays, 'template/mail/receipt.html', 'src/templates/mail/receipt.txt'])(
  'names %s when there is no template',
  async (file) => {
    expect((await inProject({ [file]: 'x' })).error).toContain(`${file} misnamed or misplaced?`);
  },
);

it.each(strays)('warns of %s when a template has only its text', async (file) => {
  expect(await inProject({ [file]: 'x', 'templates/mail/receipt.txt': 'x' })).toEqual({
    error: undefined,
    warnings: [expect.stringContaining(file)],
  });
});

it('names a stray subject or partial, and a needless ending', async () => {
  const body = { 'templates/mail/receipt.txt': 'x' };
  const subject = { ...body, 'templates/mail/receipt-subject.txt': 'x' };
  expect((await inProject(subject, {})).error).toContain('receipt-subject.txt misnamed');
  expect((await inProject(body, { template: 'receipt.txt' })).error).toContain(
    'without its ending',
  );
  for (const file of ['templates/mail/sign.txt', 'templates/mail/partials/_sign.txt']) {
    const files = { 'templates/mail/receipt.txt': '{{> sign}}', [file]: 'x' };
    expect((await inProject(files)).error).toContain(`${file} misnamed`);
  }
});

it("does not warn of other templates, or of a file's source", async () => {
  const names = ['receipt.html', 'receipt.mjml', 'receipt2.html', 'receipt2.txt'];
  const files = [...names, 'de/receipt.html', 'de/receipt.txt'].map((name) => [
    `templates/mail/${name}`,
    'x',
  ]);
  expect(await inProject(Object.fromEntries(files))).toEqual({ error: undefined, warnings: [] });
});
