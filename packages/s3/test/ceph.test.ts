import { available } from '@tenon-tools/test-servers';
import { ceph, startCeph } from '@tenon-tools/test-servers/ceph';
import { storeContract } from '@tenon/storage/contract';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { outages } from './ceph/outages.js';
import { signedUrls } from './ceph/signed-urls.js';
import { start } from './ceph/start.js';
import { store } from './ceph/store.js';
import { open } from './support.js';

// A cluster is slow to start, so these suites share one.
describe.skipIf(!available(ceph))('on a real Ceph gateway', () => {
  const server = {};
  beforeAll(async () => void Object.assign(server, await startCeph()));
  afterAll(() => server.stop?.());

  describe('the store contract', () => {
    for (const { name, run } of storeContract(() => open(server.settings()))) it(name, run);
  });
  describe('start', () => start(server));
  describe('the store', () => store(server));
  describe('signed URLs', () => signedUrls(server));
  describe('outages', () => outages(server));
});
