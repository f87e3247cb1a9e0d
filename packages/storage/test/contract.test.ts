import { runNode } from '@tenon-tools/test-servers';
import { storeContract } from '@tenon/storage/contract';
import { describe, expect, it } from 'vitest';
import { memoryDriver } from '../dist/memory.js';
import { open, openDisk } from './support.js';

const subjects = {
  memory: () => open(),
  'memory, under a prefix': () => open({ prefix: 'tenant 1/' }),
  async disk() {
    const disk = await openDisk();
    return { ...disk, leftovers: async () => disk.staged().length };
  },
};

describe.each(Object.keys(subjects))('%s', (kind) => {
  for (const { name, run } of storeContract(subjects[kind])) it(name, run);
});

it('fails a driver that deletes the old object before it writes', async () => {
  const cases = storeContract(() => {
    const inner = memoryDriver();
    const write = (key, ...rest) => inner.delete(key).then(() => inner.write(key, ...rest));
    return open({ store: { ...inner, write } });
  });
  const { run } = cases.find(({ name }) => name === 'keeps the old object when a stream fails');
  await expect(run()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});

it('fails a store that leaves something behind', async () => {
  const [{ run }] = storeContract(async () => ({ ...(await open()), leftovers: async () => 1 }));
  await expect(run()).rejects.toThrow('left something');
});

it("runs under Node's own test runner", async () => {
  const child = runNode(['--test-reporter=tap', `${import.meta.dirname}/fixtures/node-runner.js`]);
  expect(await child.exit, child.output).toBe(0);
  expect(child.output).toContain(`# pass ${storeContract(open).length}\n`);
});
