import assert from 'node:assert/strict';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { createInjector } from '@tenon/core';
import journals, { Journal } from '../src/index.js';

const wire = (instance: object, root?: string) =>
  createInjector({ modules: [journals], config: { 'the-name': { default: instance } }, root });

test('opens on start, and closes on stop', async (t) => {
  const root = await mkdtemp(join(tmpdir(), 'the-name-'));
  t.after(() => rm(root, { recursive: true }));
  const injector = wire({ file: 'journal.txt' }, root);
  await injector.start();
  const journal = injector.get(Journal);
  await journal.write('one');
  await injector.stop();

  assert.equal(await readFile(join(root, 'journal.txt'), 'utf8'), 'one\n');
  await assert.rejects(journal.write('two'));
});

test('reports a misspelt setting', () => {
  assert.throws(() => wire({ fiel: 'journal.txt' }), /Did you mean "file"/);
});
