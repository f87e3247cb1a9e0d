/* eslint-disable @typescript-eslint/no-require-imports */
// Loaded on first use, since many apps send no template. Bundlers follow only a plain `require`.
export = (): typeof import('handlebars') => require('handlebars');
