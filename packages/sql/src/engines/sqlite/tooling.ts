import { mask } from '../../text/lexer.js';
import { beyondScratch, oneByOne, type Send, type Tooling } from '../tooling.js';

const ATTACHES_FILE = /^attach\b(?!\s*(?:database\s*)?'(?::memory:)?'\s*as\b)/i;

/** Only `attach` and `vacuum into` name a file. */
async function run(statement: string, send: Send): Promise<void> {
  const code = mask(statement, 'sqlite', []);
  if (ATTACHES_FILE.test(code)) throw beyondScratch();
  if (!/^vacuum\b/i.test(code)) await send(statement);
}

export const tooling: Tooling = {
  messages: [
    ['column', /^no such column: "?([^"]+)|has no column named (.+)/],
    ['table', /^no such table: (?:main\.)?(.+)/],
    ['function', /^no such function: (.+)/],
    ['syntax', /^near "([^]*)": syntax error|^unrecognized token: "([^]*)"|^incomplete input/],
    ['count', /values for \d+ columns|values were supplied|same number of result columns/],
    ['other', /^ambiguous column name: (.+)/],
  ],
  functions: ['select distinct name from pragma_function_list'],
  types: [],
  kindOf: () => 'other',
  embedded: async () => ({ url: 'sqlite:memory', confinement: { run: oneByOne('sqlite', run) } }),
};
