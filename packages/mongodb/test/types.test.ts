import { createRequire } from 'node:module';
import { runNode } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';

it(
  'types documents, filters, sorts and changes from the schema',
  { timeout: 180_000 },
  async () => {
    const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
    const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node';
    const run = runNode([tsc, ...flags.split(' '), 'fixtures/types.ts'], {
      cwd: import.meta.dirname,
    });
    expect([await run.exit, run.output]).toEqual([0, '']);
  },
);
