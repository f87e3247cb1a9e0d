// Vitest's V8 provider, for tests that run the built packages.
import { readFile } from 'node:fs/promises';
import v8 from '@vitest/coverage-v8';

/** Node loads `dist` as it is, so V8's offsets fit the file, and not what Vite would make of it. */
async function transformFile(file) {
  const [code, map] = await Promise.all([readFile(file, 'utf8'), readFile(`${file}.map`, 'utf8')]);
  return { code, map: JSON.parse(map) };
}

export default {
  ...v8,
  getProvider: async () => Object.assign(await v8.getProvider(), { transformFile }),
};
