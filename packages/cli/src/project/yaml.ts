import { createRequire } from 'node:module';

/** On demand, since every command loads the files that use it. */
export const yaml = (): typeof import('yaml') => createRequire(import.meta.url)('yaml');
