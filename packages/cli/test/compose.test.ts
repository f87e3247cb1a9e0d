import { folderWith } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { composeFile } from '../dist/project/compose.js';
import { RECIPES } from '../dist/project/recipes.js';

it.each([
  [[], []],
  [['cache', 'storage'], []],
  [['sql', 'cache'], ['postgres']],
  [[...RECIPES.keys()], ['mail', 'mongodb', 'postgres', 'redis', 's3']],
])('gives an app with %j the servers %j', (modules, servers) => {
  const { app, ...others } = parse(composeFile(folderWith({}), modules)).services;
  expect(Object.keys(others).sort()).toEqual(servers);
  expect(Object.keys(app.depends_on ?? {}).sort()).toEqual(servers);
  const urls = Object.values(app.environment ?? {}).filter((value) => URL.canParse(value));
  expect(urls.map((url) => new URL(url).hostname).sort()).toEqual(servers);
});
