import { readdirSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { breaksOf } from './api-breaks.js';
import { fixture, text } from './fixture.js';
import { probeOf } from './probe.js';

const names = readdirSync(fixture('api')).map((file) => file.replace('.txt', ''));
const released = (name) => ({
  entry: `@tenon/${name.replace('-', '/')}`,
  report: text(`api/${name}.txt`),
});
const probe = (name, change = (report) => report) =>
  probeOf(change(released(name).report), released(name).entry, released(name.split('-')[0]));

// What a compiler can tell from the release, and why it is allowed. docs/upgrading.md names each.
const ALLOWED = {
  // Only Tenon makes a Binder, a LoadedConfig or an OpenDatabase, so they may gain members.
  core: [['make_Binder', /missing the following properties .*: override, mark$/]],
  config: [['make_LoadedConfig', /missing the following properties .*: isSet, rankOf$/]],
  sql: [
    // It takes more than it did.
    ['read_DatabaseSettings', /property 'password'/],
    ['make_OpenDatabase', /^Property 'pgPool' is missing/],
  ],
  // A driver may now decline a bulk delete, where it could only fail before.
  storage: [['read_StorageDriver', /property 'deleteMany'/]],
};

// Each pretends that the release had something that today's packages do not honour.
const PRETENDED = [
  ['a lost export', 'app', /$/, 'export function runTwice(): void;', /no exported member/],
  ['a lost option', 'app', 'root?:', 'home?:', /AppOptions.home is gone/],
  ['a lost inner option', 'testing', 'db?: string;', '$& on?: 1;', /\(options\).on is gone/],
  ['a lost parameter', 'app', 'get<T>(key: Key<T>', '$&, or?: T', /App.get\(or\) is gone/],
  ['a narrower parameter', 'testing', 'fetch(path: string', '$& | 1', /parameters 'path'/],
  ['a wider result', 'core', 'readonly ms: number', 'readonly ms: 0', /property 'ms'/],
  ['a new duty', 'http', 'routes(fastify: FastifyInstance): unknown;', '', /'routes' is missing/],
  ['a new abstract member', 'cache', 'abstract clear(): Promise<void>;', '', /member clear/],
];

let breaks;
beforeAll(() => {
  breaks = breaksOf({
    program: text('program.txt'),
    ...Object.fromEntries(names.map((name) => [name, probe(name)])),
    ...Object.fromEntries(
      PRETENDED.map(([what, name, from, to]) => [
        what,
        probe(name, (all) => all.replace(from, to)),
      ]),
    ),
  });
});

it.each(names)('keeps the released names, members and signatures of %s', (name) => {
  const allowed = (ALLOWED[name] ?? []).map(([claim, message]) => ({
    claim,
    message: expect.stringMatching(message),
  }));
  expect(breaks(name)).toEqual(allowed);
});

it('compiles a program that was written against the release', () => {
  expect(breaks('program')).toEqual([]);
});

it.each(PRETENDED)('would notice %s', (what, _name, _from, _to, message) => {
  expect(breaks(what).map((one) => one.message)).toContainEqual(expect.stringMatching(message));
});
