import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { decodeText, TenonError } from '@tenon/core/kit';
import type { Settings } from '../settings.js';
import { parseServerUrl } from '../url.js';

/** How to reach a server, with the settings merged and the files read. */
export interface Server {
  readonly url: string;
  readonly tls: ConnectionOptions | false | undefined;
  readonly secrets: readonly string[];
}

export async function serverOf(settings: Settings, name: string, root: string): Promise<Server> {
  const url = parseServerUrl(settings.url);
  // A URL with no host cannot hold credentials.
  if (settings.user ?? settings.password) url.hostname ||= 'localhost';
  if (settings.user !== undefined) url.username = encodeURIComponent(settings.user);
  if (settings.password !== undefined) url.password = encodeURIComponent(settings.password);
  const secrets = [decodeURIComponent(url.password), url.searchParams.get('password') ?? ''];

  const { tls } = settings;
  if (typeof tls !== 'object') return { url: url.href, secrets, tls: tls && {} };
  const loaded: ConnectionOptions = { ...tls };
  for (const field of ['ca', 'cert', 'key'] as const) {
    const value = tls[field];
    if (value === undefined || value.includes('-----BEGIN')) continue;
    const file = resolve(root, value);
    const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
      // A key that is not a path may be the key itself, in some other form.
      const what = field === 'key' ? 'its file' : file;
      const message = `${name}.tls.${field} is not PEM text, and ${what} cannot be read (${code}).`;
      throw new TenonError('SQL_CONNECTION', message);
    });
    loaded[field] = decodeText(bytes, file);
  }
  return { url: url.href, secrets, tls: loaded };
}
