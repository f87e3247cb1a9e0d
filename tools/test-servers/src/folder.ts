import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempFolder } from './server.js';

export const workspaceRoot = join(import.meta.dirname, '../../..');

/** A temp folder that holds these files. */
export function folderWith(files: Record<string, string | Uint8Array>): string {
  const root = tempFolder('files');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

/** As `folderWith`, for an ES module project that can import all that the workspace has. */
export function projectWith(files: Record<string, string | Uint8Array>): string {
  const root = folderWith({ 'package.json': '{ "type": "module" }', ...files });
  symlinkSync(join(workspaceRoot, 'node_modules'), join(root, 'node_modules'), 'junction');
  return root;
}
