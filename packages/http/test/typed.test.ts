import { type } from 'arktype';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import * as zodCore from 'zod/v4/core';
import * as zodMini from 'zod/mini';
import { post, routes, serve, wire } from './support.js';

const LIBRARIES = {
  zod: {
    params: z.object({ id: z.coerce.number() }),
    querystring: z.object({ tag: z.string() }),
    headers: z.object({ 'x-team': z.string() }),
    body: z.object({ name: z.string() }),
    user: z.object({
      name: z.string(),
      at: z.date(),
      friends: z.array(z.object({ name: z.string() })),
    }),
    union: z.union([
      z.object({ kind: z.literal('a'), hash: z.string() }),
      z.object({ kind: z.literal('b') }),
    ]),
  },
  valibot: {
    params: v.object({ id: v.pipe(v.string(), v.transform(Number), v.number()) }),
    querystring: v.object({ tag: v.string() }),
    headers: v.object({ 'x-team': v.string() }),
    body: v.objectAsync({
      name: v.pipeAsync(
        v.string(),
        v.checkAsync(async () => true),
      ),
    }),
    user: v.object({
      name: v.pipe(v.string(), v.trim()),
      at: v.date(),
      friends: v.array(v.object({ name: v.string() })),
    }),
    union: v.union([
      v.object({ kind: v.literal('a'), hash: v.string() }),
      v.object({ kind: v.literal('b') }),
    ]),
  },
  arktype: {
    params: type({ id: 'string.numeric.parse' }),
    querystring: type({ tag: 'string' }),
    headers: type({ 'x-team': 'string' }),
    body: type({ name: 'string' }),
    user: type({ name: 'string', at: 'Date', friends: type({ name: 'string' }).array() }),
    union: type({ kind: "'a'", hash: 'string' }).or({ kind: "'b'" }),
  },
};
const answering = (response, value) =>
  serve(
    routes((app) =>
      app.get('/', { schema: { response } }, (_, reply) =>
        typeof value === 'function' ? value(reply) : value,
      ),
    ),
  );

describe.each(Object.entries(LIBRARIES))('with %s', (_name, { user, union, ...schema }) => {
  it('a handler gets what the schemas give, and bad input names every field', async () => {
    const { call } = await serve(
      routes((app) =>
        app.post('/:id', { schema }, ({ params, query, headers, body }) => [
          params.id,
          query.tag,
          headers['x-team'],
          headers['content-type'],
          body.name,
        ]),
      ),
    );
    const headers = { 'content-type': 'application/json', 'x-team': 'red' };
    expect(await call('/7?tag=t', { ...post('{"name":"Ann"}'), headers })).toEqual([
      200,
      [7, 't', 'red', 'application/json', 'Ann'],
    ]);
    const [status, { code, fields }] = await call('/x', { method: 'POST' });
    expect([status, code, Object.keys(fields)]).toEqual([
      400,
      'INVALID_INPUT',
      ['id', 'tag', 'x-team', 'name'],
    ]);
  });

  it('a response holds only what its schema names, at any depth', async () => {
    const value = {
      name: 'Ann',
      hash: 'x',
      at: new Date(0),
      friends: [{ name: 'Bob', hash: 'y' }],
    };
    const { call } = await answering({ 201: user }, value);
    expect(await call('/')).toEqual([
      201,
      { name: 'Ann', at: '1970-01-01T00:00:00.000Z', friends: [{ name: 'Bob' }] },
    ]);
  });

  it("a union's response holds the fields of its own branch", async () => {
    const { call } = await answering({ 200: union }, { kind: 'b', hash: 'x' });
    expect(await call('/')).toEqual([200, { kind: 'b' }]);
  });

  it('a response that does not fit is a 500 that shows none of it', async () => {
    const { call } = await answering({ 200: user }, { name: ['hidden'] });
    const [status, body] = await call('/');
    expect([status, body.code]).toEqual([500, 'HTTP_BAD_RESPONSE']);
    expect(JSON.stringify(body)).not.toContain('hidden');
  });
});

describe('a response', () => {
  const named = z.object({ name: z.string() });

  it('may be checked asynchronously, be a record, or refer to itself', async () => {
    const tree = z.object({
      tags: z.record(z.string(), named),
      get below() {
        return z.array(tree);
      },
    });
    const leaf = { tags: { a: { name: 'n' } }, below: [] };
    const { call } = await answering(
      { 200: tree.refine(async () => true) },
      { ...leaf, below: [leaf], x: 1 },
    );
    expect(await call('/')).toEqual([200, { ...leaf, below: [leaf] }]);
  });

  it('is not sent with a success status that has no schema', async () => {
    const { call } = await answering({ 200: named }, (reply) =>
      reply.code(202).send({ hash: 'x' }),
    );
    expect(await call('/')).toMatchObject([500, { code: 'HTTP_BAD_RESPONSE' }]);
  });

  it("leaves the server's own errors as they are", async () => {
    const { call } = await answering({ default: named }, () => JSON.parse('{'));
    expect(await call('/')).toMatchObject([
      500,
      { statusCode: 500, message: expect.stringContaining('JSON') },
    ]);
  });

  const hashed = { id: 'b', hash: 'x' };
  it.each([
    [
      'a range',
      type({ n: 'number>5', hash: 'string' }).or({ n: 'number<=5' }),
      { n: 1, hash: 'x' },
      { n: 1 },
    ],
    ['a pattern', type({ id: /^a/, hash: 'string' }).or({ id: /^b/ }), hashed, { id: 'b' }],
    [
      'a length',
      type({ id: 'string>1', hash: 'string' }).or({ id: 'string<=1' }),
      hashed,
      { id: 'b' },
    ],
    [
      'a refinement',
      z.union([
        z.object({ id: z.string().refine(() => false) }),
        z.object({ id: z.string(), hash: z.string() }),
      ]),
      { ...hashed, more: 1 },
      hashed,
    ],
    [
      'strictness',
      v.union([v.strictObject({ id: v.string() }), v.object({ id: v.string(), hash: v.string() })]),
      hashed,
      hashed,
    ],
  ])(
    'has the fields of its own branch, where only %s tells',
    async (_name, schema, value, sent) => {
      expect(await (await answering({ 200: schema }, value)).call('/')).toEqual([200, sent]);
    },
  );

  it.each([
    ['a loose object', v.looseObject({ id: v.string() }), hashed],
    [
      'a pipe with a result',
      type({ id: 'string.trim' })
        .pipe((one) => one)
        .to({ id: 'string' }),
      { id: 'b' },
    ],
  ])('may be %s', async (_name, schema, sent) => {
    expect(await (await answering({ 200: schema }, hashed)).call('/')).toEqual([200, sent]);
  });

  it('may be empty', async () => {
    const { url } = await answering({ 204: z.void() }, async () => {});
    expect((await fetch(url)).status).toBe(204);
  });
});

it.each([
  ['a transform', { response: { 200: z.string().transform(JSON.parse) } }],
  ['a part from Zod Mini', { response: { 200: z.array(zodMini.transform(String)) } }],
  [
    "a part from Zod's core",
    { response: { 200: z.array(new zodCore.$ZodCustom({ type: 'custom', fn: Boolean })) } },
  ],
  ["Valibot's transform", { response: { 200: v.pipe(v.string(), v.transform(JSON.parse)) } }],
  [
    'a schema with no description',
    { response: { 200: { '~standard': { validate: (value) => ({ value }) } } } },
  ],
  ["ArkType's bare pipe", { response: { 200: type({ a: type({ b: 'string' }).pipe((a) => a) }) } }],
  ['a shape in place of a response', { response: { 200: { name: z.string() } } }],
  ['a schema inside JSON Schema', { response: { 200: { type: 'array', items: v.string() } } }],
  ['a shape in place of a query', { querystring: { name: v.string() } }],
  ['one schema for the whole request', z.object({ query: z.object({}) })],
  ['a header that no request can have', { headers: z.object({ 'X-Team': z.string() }) }],
])('the start refuses %s', async (_name, schema) => {
  const injector = wire(routes((app) => app.get('/books', { schema }, () => 1)));
  await expect(injector.start()).rejects.toMatchObject({
    cause: { code: 'HTTP_BAD_SCHEMA', message: expect.stringContaining('GET /books') },
  });
});

it("JSON Schema works beside a Standard Schema, and an app's own compiler keeps its schemas", async () => {
  const object = { type: 'object', properties: { id: { type: 'integer' } } };
  const { call } = await serve((binder) => {
    const schema = {
      params: object,
      querystring: LIBRARIES.zod.querystring,
      response: { 200: object },
    };
    routes((app) => app.get('/mixed/:id', { schema }, ({ params }) => ({ ...params, x: 1 })))(
      binder,
    );
    routes((app) => {
      app.get('/own', { schema: { querystring: z.object({}) } }, ({ query }) => query);
      app.setValidatorCompiler(() => () => ({ value: ['own'] }));
    })(binder);
  });
  expect(await call('/mixed/7?tag=t')).toEqual([200, { id: 7 }]);
  expect([(await call('/mixed/x?tag=t'))[0], (await call('/mixed/7'))[0]]).toEqual([400, 400]);
  expect(await call('/own')).toEqual([200, ['own']]);
});

it("JSON Schema that zod wrote is still Fastify's, which coerces", async () => {
  const params = z.toJSONSchema(z.object({ id: z.number() }), { target: 'draft-7' });
  const { call } = await serve(
    routes((app) => app.get('/:id', { schema: { params } }, (request) => request.params)),
  );
  expect(await call('/7')).toEqual([200, { id: 7 }]);
});
