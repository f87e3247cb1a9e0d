import { inspect } from 'node:util';
import { freePort, until } from '@tenon-tools/test-servers';
import { createInjector, defineModule, HealthCheck, listOf, settingsOf } from '@tenon/core';
import s3, { openS3, S3Client } from '@tenon/s3';
import { expect, it, vi } from 'vitest';
import { failure, open, scripted } from './support.js';

const unchecked = { checkBucket: false };

it.each([
  [{ bucket: 's3://files' }, 'bucket: must be the name of a bucket'],
  [{ endpoint: '127.0.0.1:1' }, 'endpoint: must be an http'],
  [{ endpoint: 'http://id:hunter2@127.0.0.1:1' }, 'with no credentials'],
  [{ credentials: { secretAccessKey: 'hunter2' } }, 'needs both'],
  [{ partSize: '5MB' }, 'must be from 5MiB'],
  [{ buckett: 'x' }, 'Did you mean "bucket"'],
])('refuses %j at wiring', (given, text) => {
  const config = { s3: { default: { bucket: 'files', ...given } } };
  const wire = () => createInjector({ modules: [s3], config });
  expect(wire).toThrow(text);
  expect(wire).not.toThrow('hunter2');
});

it('converts text to the types of its settings', () => {
  const config = { s3: { default: { bucket: 'files', createBucket: 'false', concurrency: '2' } } };
  const injector = createInjector({ modules: [s3], config });
  expect(injector.get(settingsOf(s3)).default).toMatchObject({
    createBucket: false,
    concurrency: 2,
  });
});

it('names an endpoint where nothing listens', async () => {
  const endpoint = `http://127.0.0.1:${await freePort()}`;
  const error = await failure(openS3({ ...(await scripted()), endpoint }));
  expect(error.code).toBe('S3_CONNECTION');
  expect(error.message).toContain(`at ${endpoint}: connect ECONNREFUSED`);
});

it('gives up on a silent server at the deadline', async () => {
  const settings = await scripted(() => {});
  expect(await failure(openS3({ ...settings, connectTimeout: 100 }))).toMatchObject({
    code: 'S3_CONNECTION',
    message: expect.stringContaining('100 ms'),
  });
});

it('gives up when its signal is aborted, and closes its socket', async () => {
  const controller = new AbortController();
  let socket;
  const settings = await scripted((request) => {
    socket = request.socket;
    controller.abort(new Error('stopping'));
  });
  const long = { connectTimeout: '1h', requestTimeout: '1h' };
  await expect(openS3({ ...settings, ...long }, controller)).rejects.toThrow('stopping');
  await until(() => socket.destroyed);
});

it('drops the session token that AWS echoes in an error', async () => {
  const settings = await scripted(({ headers }, response) => {
    const echo = `<CanonicalRequest>${headers['x-amz-security-token']}</CanonicalRequest>`;
    response.writeHead(403).end(`<Error><Code>SignatureDoesNotMatch</Code>${echo}</Error>`);
  });
  const { store } = await open({ ...settings, ...unchecked });
  const errors = [await failure(openS3(settings)), await failure(store.get('k'))];
  expect(errors.map(({ code }) => code)).toEqual(['S3_CREDENTIALS', 'STORAGE_FAILED']);
  expect(inspect(errors, { depth: 12, showHidden: true })).not.toContain('hunter2');
});

it('says when the bucket is in another region', async () => {
  const settings = await scripted((_, response) =>
    response.writeHead(400).end('<Error><Code>AuthorizationHeaderMalformed</Code></Error>'),
  );
  expect((await failure(openS3(settings))).code).toBe('S3_WRONG_REGION');
});

it('lets a running request finish before it closes', async () => {
  let answer;
  const settings = await scripted((_, response) => (answer = () => response.writeHead(204).end()));
  const s3 = await openS3({ ...settings, ...unchecked, closeTimeout: '50s' });
  const deleting = s3.storageDriver.delete('k', { onAbort() {} });
  await until(() => answer);
  const closed = s3.close();
  answer();
  await expect(deleting).resolves.toBeUndefined();
  await closed;
});

it('aborts only its own request, and applies middleware that is added later', async () => {
  const waiting = [];
  const settings = await scripted(({ url, headers }, response) => {
    if (url.includes('slow')) waiting.push(response);
    else response.writeHead(200, { 'content-length': 0, etag: `"${headers['x-added']}"` }).end();
  });
  const { store, client } = await open({ ...settings, ...unchecked });
  const [first, second] = [new AbortController(), new AbortController()];
  await store.head('quick', first);
  const slow = failure(store.head('slow', second));
  await until(() => waiting.length);
  first.abort();
  expect((await store.head('quick')).etag).toBe('undefined');
  expect(waiting[0].destroyed).toBe(false);
  second.abort(new Error('mine'));
  expect((await slow).message).toBe('mine');

  const add = (next) => (args) => ((args.request.headers['x-added'] = 'yes'), next(args));
  client.middlewareStack.use({ applyToStack: (stack) => stack.add(add, { step: 'build' }) });
  expect((await store.head('quick')).etag).toBe('yes');
});

it('contacts no server when the client is overridden', async () => {
  const contacted = vi.fn();
  const fake = {};
  const injector = createInjector({
    modules: [s3],
    mode: 'prod',
    config: { s3: { default: await scripted(contacted) } },
    overrides: [defineModule({ name: 'fake', configure: (b) => b.bind(S3Client).toValue(fake) })],
  });
  await injector.start();
  expect([injector.get(S3Client), injector.get(listOf(HealthCheck))]).toEqual([fake, []]);
  await injector.stop();
  expect(contacted).not.toHaveBeenCalled();
});
