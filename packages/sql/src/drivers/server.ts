import type { ConnectionOptions } from 'node:tls';
import { readPems } from '@tenon/core/kit';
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
  if (settings.username ?? settings.password) url.hostname ||= 'localhost';
  if (settings.username !== undefined) url.username = encodeURIComponent(settings.username);
  if (settings.password !== undefined) url.password = encodeURIComponent(settings.password);
  const secrets = [decodeURIComponent(url.password), url.searchParams.get('password') ?? ''];

  const { tls } = settings;
  if (typeof tls !== 'object') return { url: url.href, secrets, tls: tls && {} };
  return { url: url.href, secrets, tls: await readPems(tls, name, root) };
}
