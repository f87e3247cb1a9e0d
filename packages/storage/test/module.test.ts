import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInjector, defineModule, HealthCheck, listOf, Logger, named } from '@tenon/core';
import { runHealthCheck, silentLogger } from '@tenon/core/kit';
import storage, { ObjectStore, StorageDriver } from '@tenon/storage';
import { expect, it, vi } from 'vitest';
import { memoryDriver } from '../dist/memory.js';
import { open, tempDir } from './support.js';

const bindings = (configure) => defineModule({ name: 'test', configure });
const wire = (stores, { modules = [], ...options } = {}) =>
  createInjector({ modules: [storage, ...modules], config: { storage: stores }, ...options });

it('binds named stores, checks them, and closes them on stop', async () => {
  const root = tempDir();
  const stores = { default: { store: 'disk', dir: 'files' }, scratch: { store: 'memory' } };
  const injector = wire(stores, { root });
  await injector.start();
  const store = injector.get(ObjectStore);
  await store.put('k', 'x');
  expect(store).toBe(injector.get(named(ObjectStore, 'default')));
  expect(existsSync(join(root, 'files', 'k.obj'))).toBe(true);
  expect(await injector.get(named(ObjectStore, 'scratch')).head('k')).toBeUndefined();
  const checks = injector.get(listOf(HealthCheck)).map((check) => runHealthCheck(check, 30_000));
  expect(await Promise.all(checks)).toMatchObject([
    { name: 'storage.default', ok: true },
    { name: 'storage.scratch', ok: true },
  ]);
  await injector.stop();
  await expect(store.get('k')).rejects.toMatchObject({ code: 'STORAGE_CLOSED' });
});

it("takes another module's driver by its config path", async () => {
  const driver = memoryDriver();
  const ftp = bindings((binder) => binder.bind(named(StorageDriver, 'ftp.main')).toValue(driver));
  const injector = wire({ default: { store: 'ftp.main', prefix: 'p/' } }, { modules: [ftp] });
  await injector.start();
  await injector.get(ObjectStore).put('k', 'x');
  expect((await driver.head('p/k')).size).toBe(1);
  await injector.stop();
});

it.each([
  [{ store: 's3.default' }, 'MISSING_BINDING', 'StorageDriver named "s3.default"'],
  [{ store: 'disk' }, 'INVALID_SETTINGS', 'storage.default.dir is not set'],
  [{ store: 's3' }, 'INVALID_SETTINGS', 'a path such as s3.default'],
  [{ store: 'memory', prefix: '../' }, 'INVALID_SETTINGS', 'storage.default.prefix'],
  [{ store: 'memory', folder: 'x' }, 'INVALID_SETTINGS', 'folder is not a known setting'],
  [{}, 'INVALID_SETTINGS', 'storage.default.store is not set'],
  ['disk', 'INVALID_SETTINGS', 'storage.default must be an object'],
])('refuses %j at wiring', (instance, code, text) => {
  const problems = [{ code, message: expect.stringContaining(text) }];
  expect(() => wire({ default: instance })).toThrow(expect.objectContaining({ problems }));
});

it('touches nothing when a store is overridden', async () => {
  const root = tempDir();
  const { store: fake } = await open();
  const overrides = [bindings((binder) => binder.bind(ObjectStore).toValue(fake))];
  const injector = wire(
    { default: { store: 'disk', dir: 'd' } },
    { root, overrides, mode: 'prod' },
  );
  await injector.start();
  expect(injector.get(ObjectStore)).toBe(fake);
  expect([injector.get(listOf(HealthCheck)), readdirSync(root)]).toEqual([[], []]);
  await injector.stop();
});

it.each([
  ['prod', 1],
  ['dev', 0],
])('in %s, warns of a memory store %i times', async (mode, times) => {
  const warn = vi.fn();
  const logger = { ...silentLogger, warn, child: () => logger };
  const modules = [bindings((binder) => binder.bind(Logger).toValue(logger))];
  const injector = wire({ default: { store: 'memory' } }, { mode, modules });
  await injector.start();
  await injector.stop();
  expect(warn).toHaveBeenCalledTimes(times);
});
