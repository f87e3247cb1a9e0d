import { expect, it } from 'vitest';
import { folder, open, rejection } from './support.js';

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
