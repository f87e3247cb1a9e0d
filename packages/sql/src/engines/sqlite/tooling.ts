import type { Tooling } from '../tooling.js';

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
  embedded: async () => ({ url: 'sqlite:memory' }),
};
