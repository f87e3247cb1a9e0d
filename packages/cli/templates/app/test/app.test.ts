import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertWiring, withTestApp } from '@tenon/testing';

test('is wired in every mode', () => assertWiring());

test('greets by name', () =>
  withTestApp({ config: { greeter: { greeting: 'Hi' } } }, async (app) => {
    const response = await app.fetch('/?name=Tenon');
    assert.deepEqual(await response.json(), { message: 'Hi, Tenon!' });
  }));
