// No container runs here. The Dockerfile's own commands run, with the compose file's environment.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { available, freePort, runNode, until, workspaceRoot } from '@tenon-tools/test-servers';
import { ceph, startCeph } from '@tenon-tools/test-servers/ceph';
import { hasMongo, startMongo } from '@tenon-tools/test-servers/mongodb';
import { startReceiver } from '@tenon-tools/test-servers/otlp';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { launchSmtp } from '@tenon-tools/test-servers/smtp';
import { parse } from 'yaml';
import { outsideEnv } from '../release/outside-env.js';
import isolateTempFiles from '../vitest-setup.js';
import { buildImage } from './image.js';

after(isolateTempFiles());
const read = (file) => readFileSync(join(workspaceRoot, file), 'utf8');
const { services } = parse(read('docker-compose.yml'), { merge: true });
const apps = Object.entries(services).filter(([, { build }]) => build);
const WITH_TRACES = ['--env-file', 'tools/compose/traces.env', '--profile', 'traces'];
const compose = {
  name: 'docker-compose',
  binaries: ['docker-compose'],
  packages: ['docker-compose'],
};

test('docker-compose accepts the file', { skip: !available(compose) }, () => {
  const listed = execFileSync('docker-compose', [...WITH_TRACES, 'config', '--services'], {
    cwd: workspaceRoot,
    encoding: 'utf8',
  });
  assert.deepEqual(listed.trim().split('\n').sort(), Object.keys(services).sort());
  const { library } = parse(
    execFileSync('docker-compose', [...WITH_TRACES, 'config'], {
      cwd: workspaceRoot,
      encoding: 'utf8',
    }),
  ).services;
  assert.equal(
    library.environment.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT,
    'http://traces:4318/v1/traces',
  );
});

test('images are pinned, ports are local, and each app waits for just what it uses', () => {
  for (const [name, { image, ports = [], healthcheck }] of Object.entries(services)) {
    if (image) assert.match(image, /:v?\d+\.\d+/, name);
    for (const port of ports) assert.match(port, /^127\.0\.0\.1:/, name);
    assert.ok(healthcheck.test, name);
  }
  for (const [name, { environment, depends_on }] of apps) {
    const hosts = Object.values(environment)
      .filter((value) => URL.canParse(value))
      .map((url) => new URL(url).hostname);
    assert.deepEqual(Object.keys(depends_on).sort(), hosts.sort(), name);
  }
  const { POSTGRES_USER, POSTGRES_PASSWORD, POSTGRES_DB } = services.postgres.environment;
  const { environment } = services.library;
  assert.equal(
    environment.DATABASE_URL,
    `postgres://${POSTGRES_USER}:${POSTGRES_PASSWORD}@postgres:5432/${POSTGRES_DB}`,
  );
  assert.deepEqual(JSON.parse(read('tools/compose/s3.json')).identities[0].credentials, [
    {
      accessKey: environment.TENON_S3__DEFAULT__CREDENTIALS__ACCESS_KEY_ID,
      secretKey: environment.TENON_S3__DEFAULT__CREDENTIALS__SECRET_ACCESS_KEY,
    },
  ]);
});

test(
  'each app builds, serves and stops on SIGTERM',
  { skip: ![postgres, redis, ceph].every(available) || !hasMongo({ own: true }) },
  async (t) => {
    const images = apps.map(([, { build }]) => buildImage(build.args, outsideEnv));
    const own = { own: true };
    const servers = {
      postgres: await startPostgres(own),
      redis: await startRedis(own),
      mongodb: await startMongo(own),
      s3: await startCeph(),
      mail: await launchSmtp(),
      traces: await startReceiver(),
    };
    t.after(() => Promise.all(Object.values(servers).map((server) => server.stop())));

    // Only addresses and credentials change: each service's host becomes its test server.
    const relocate = ([name, value]) => {
      if (name.endsWith('ACCESS_KEY_ID')) return [name, servers.s3.credentials.accessKeyId];
      if (name.endsWith('SECRET_ACCESS_KEY')) return [name, servers.s3.credentials.secretAccessKey];
      if (value === '${TRACES_URL:-}') return [name, `${servers.traces.url}/v1/traces`];
      return [name, URL.canParse(value) ? servers[new URL(value).hostname].url : value];
    };
    const running = [];
    for (const [i, [name, { environment, healthcheck }]] of apps.entries()) {
      const {
        command: [program, ...args],
        cwd,
        user,
        env: baked,
        folder,
      } = images[i];
      assert.deepEqual(
        [program, user, existsSync(join(folder, 'app/node_modules/typescript'))],
        ['node', 'node', false],
        name,
      );
      const env = {
        ...baked,
        ...Object.fromEntries(Object.entries(environment).map(relocate)),
        PORT: String(await freePort()),
        TENON_HTTP__HOST: '127.0.0.1',
      };
      const run = runNode(args, { cwd, env });
      t.after(() => run.child.kill('SIGKILL'));
      await run.waitFor(/"msg":"Ready in \d+ ms, in prod mode"/);
      assert.equal(await runNode(healthcheck.test.slice(2), { env }).exit, 0, name);
      running.push({ run, port: env.PORT });
    }

    const smoke = runNode([
      join(import.meta.dirname, 'smoke.js'),
      ...running.map(({ port }) => port),
    ]);
    assert.equal(await smoke.exit, 0, smoke.output);
    await until(() => servers.mail.messages().length, 'the receipt');
    for (const { run } of running) {
      run.child.kill('SIGTERM');
      assert.equal(await run.exit, 0, run.output);
    }
    assert.match(servers.traces.requests.map(({ body }) => body).join(), /INSERT loan/);
    // The image's user cannot write here, so an app must not try to.
    assert.deepEqual(
      images.filter(({ cwd }) => existsSync(join(cwd, 'data'))),
      [],
    );
  },
);
