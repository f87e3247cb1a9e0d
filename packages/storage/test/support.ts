import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openStorage } from '@tenon/storage';
import { onTestFinished } from 'vitest';

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'tenon-storage-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export async function open(settings = {}, options = {}) {
  const storage = await openStorage({ store: 'memory', ...settings }, options);
  onTestFinished(storage.close);
  return storage;
}

export async function openDisk(settings = {}) {
  const dir = settings.dir ?? tempDir();
  const staged = () => readdirSync(join(dir, '.staging'));
  return { dir, staged, ...(await open({ store: 'disk', dir, ...settings })) };
}

export async function keysOf(entries) {
  const keys = [];
  for await (const { key } of entries) keys.push(key);
  return keys;
}
