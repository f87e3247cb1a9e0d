import { resolve } from 'node:path';
import { TenonError } from '@tenon/core/kit';
import type { MailTransport } from '../keys.js';
import type { Settings } from '../settings.js';
import { parseTarget } from '../target.js';
import { fileTransport } from './file.js';
import { memoryTransport, Outbox } from './memory.js';
import { smtpTransport } from './smtp.js';

export interface OpenTransport {
  readonly transport: MailTransport;
  close?(): Promise<void>;
}

/** The transporter that the `url` setting names. */
export async function openTransport(
  settings: Settings,
  name: string,
  root: string,
  outbox: Outbox = new Outbox(),
): Promise<OpenTransport> {
  const target = parseTarget(settings.url)!;
  if (target.kind === 'smtp') return smtpTransport(target, settings, name, root);
  if (target.kind === 'file') return { transport: fileTransport(resolve(root, target.dir)) };
  if (target.kind === 'memory') return { transport: memoryTransport(outbox) };
  const message = `${name}.url is "transport:", so openMailer needs a transport in its options.`;
  throw new TenonError('INVALID_SETTINGS', message);
}
