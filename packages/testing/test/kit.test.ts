import { once } from 'node:events';
import { createServer } from 'node:net';
import { Mailer, Outbox } from '@tenon/mail';
import { Database } from '@tenon/sql';
import { assertWiring, fake, testApp, withTestApp } from '@tenon/testing';
import { appTest } from '@tenon/testing/vitest';
import { describe, expect, it } from 'vitest';
import { Caller, Notes } from './fixtures/app/notes.js';

const root = new URL('fixtures/app/', import.meta.url);
const test = appTest({ root, scope: 'file' });
const notes = async (app) => (await app.fetch('/notes')).json();

describe('one app, rolled back after each test', () => {
  test.aroundEach((run, { app }) => app.rollback(run));

  test.for(['first', 'second'])(
    'sees fixtures, its own writes and its mail: %s',
    async (text, { app }) => {
      await app.loadFixtures('notes.yaml');
      expect((await app.fetch('/notes', { json: { text } })).status).toBe(204);
      expect((await notes(app)).map((note) => note.text)).toEqual(["it's; text", text]);
      expect(app.get(Outbox).messages.at(-1).subject).toBe(text);
    },
  );

  test('loads fixtures all or none', async ({ app }) => {
    await expect(app.loadFixtures('broken.yaml')).rejects.toThrow(/broken.yaml, row 2 of note/);
    expect(await notes(app)).toEqual([]);
  });

  test('runs inside a request scope', async ({ app }) => {
    const request = await app.inScope(async () => app.get(Caller).request, { headers: { a: '1' } });
    expect(request).toMatchObject({ method: 'GET', headers: { a: '1' } });
    expect(() => app.url).toThrow('listen: true');
  });
});

it('never contacts the server behind a fake, and serves on a free port', async () => {
  let contacts = 0;
  const server = createServer((socket) => (contacts++, socket.destroy())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const place = `127.0.0.1:${server.address().port}`;
  const config = {
    db: { default: { url: `postgres://${place}/x` } },
    mail: { default: { url: `smtp://${place}` } },
  };
  const overrides = [fake(Database, { query: async () => ['fake'] }), fake(Mailer, {})];

  const url = await withTestApp({ root, config, overrides, listen: true }, async (app) => {
    expect([await notes(app), (await fetch(`${app.url}/health/ready`)).status]).toEqual([
      ['fake'],
      200,
    ]);
    return app.url;
  });
  expect(contacts).toBe(0);
  await expect(fetch(url)).rejects.toThrow();
  await expect(testApp({ root, config })).rejects.toMatchObject({ code: 'START_FAILED' });
  expect(contacts).toBeGreaterThan(0);
  server.close();
});

it('starts only what the test needs, and the rest on first use', () =>
  withTestApp(
    { root, only: [Mailer], config: { db: { default: { url: 'sqlite:memory' } } } },
    async (app) => {
      expect(() => app.get(Notes)).toThrow('has not been started');
      expect(await notes(app)).toEqual([]);
    },
  ));

it('fails a broken production config', async () => {
  await expect(assertWiring({ root })).rejects.toThrow(/^In prod mode: [^]*NOTES_URL/);
  await expect(
    assertWiring({ root, env: { NOTES_URL: 'pglite:memory' } }),
  ).resolves.toBeUndefined();
});
