import { available } from '@tenon-tools/test-servers';
import { ceph, startCeph } from '@tenon-tools/test-servers/ceph';
import { storeContract } from '@tenon/storage/contract';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { open } from './support.js';

describe.skipIf(!available(ceph))('on a real Ceph gateway', () => {
  let server;
  beforeAll(async () => void (server = await startCeph()));
  afterAll(() => server?.stop());

  for (const { name, run } of storeContract(() => open(server.settings()))) it(name, run);
});
