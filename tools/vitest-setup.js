import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives the whole run one temp folder, so that even a failed test leaves nothing behind. */
export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-'));
  // Some servers run as another user.
  chmodSync(folder, 0o1777);
  process.env.TMPDIR = folder;
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
