import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, runNode } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';

it.each([
  [[], {}, /Give one name/],
  [['shop', '--', '--with', 'cahce'], {}, /Did you mean cache/],
  [['shop'], { npm_config_with: 'sql' }, /npm took --with for itself/],
])('refuses %j with %j, and waits for no answer off a terminal', async (args, env, message) => {
  const cwd = folderWith({});
  const run = runNode([join(import.meta.dirname, '../bin/create-tenon.js'), ...args], { cwd, env });
  expect(await run.exit).toBe(2);
  expect(run.output).toMatch(message);
  expect(readdirSync(cwd)).toEqual([]);
});
