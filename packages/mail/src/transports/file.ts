import { randomUUID } from 'node:crypto';
import { access, constants, mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { MailTransport } from '../keys.js';
import { localTransport } from './local.js';

/** Writes one `.eml` file for each message. The names sort by time. */
export function fileTransport(dir: string): MailTransport {
  const ensureFolder = async (): Promise<void> => {
    await mkdir(dir, { recursive: true });
    await access(dir, constants.W_OK);
  };
  const write = async (raw: Buffer): Promise<void> => {
    await ensureFolder();
    const time = new Date().toISOString().replaceAll(':', '-');
    const file = join(dir, `${time}-${randomUUID()}`);
    // Private, as mail holds reset links, and renamed so that no reader sees half a message.
    await writeFile(`${file}.tmp`, raw, { mode: 0o600 });
    await rename(`${file}.tmp`, `${file}.eml`);
  };
  return localTransport('file', write, ensureFolder);
}
