import { resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { readPems } from '@tenon/core/kit';
import { passwordIn, type PasswordSource } from '../password.js';
import type { Settings } from '../settings.js';
import { readUrl } from '../url/read.js';
import type { ParsedTls, ParsedUrl } from '../url/parameters.js';
import type { Opening } from './driver.js';

/** How to reach a server, with the URL and the settings merged and the files read. */
export interface Server {
  readonly parsed: ParsedUrl;
  /** The driver's options for the address and the user, and those that the URL gives. */
  readonly address: Record<string, unknown>;
  readonly tls: ConnectionOptions | false | undefined;
  readonly secrets: readonly string[];
  /** The password for one new connection. */
  password(): Promise<string | undefined>;
}

const REMEMBERED_PASSWORDS = 50;

/** With `urlFirst`, the URL's password comes before a text in the driver's options. */
export async function serverOf(
  settings: Settings,
  { name, root }: Opening,
  urlFirst = false,
): Promise<Server> {
  const parsed = readUrl(settings.url);
  const user = settings.username ?? parsed.user;
  const option = settings.options.password as string | PasswordSource | undefined;
  const source =
    settings.password ??
    (settings.passwordPath ? passwordIn(resolve(root, settings.passwordPath)) : undefined) ??
    (typeof option === 'string' && urlFirst
      ? (parsed.password ?? option)
      : (option ?? parsed.password));
  const secrets = [parsed.password ?? ''];
  return {
    parsed,
    address: { ...parsed.driver, ...(user && { user }) },
    tls: await tlsOf(parsed.tls, settings.tls, name, root),
    secrets,
    async password() {
      if (source === undefined) return undefined;
      const password = typeof source === 'function' ? await source() : String(source);
      if (typeof password !== 'string') {
        throw new Error(`the password function gave ${typeof password}, not text`);
      }
      if (!secrets.includes(password)) secrets.push(password);
      if (secrets.length > REMEMBERED_PASSWORDS) secrets.splice(1, 1);
      return password;
    },
  };
}

async function tlsOf(
  { on, check, native, ...pems }: ParsedTls,
  setting: Settings['tls'],
  name: string,
  root: string,
): Promise<Server['tls']> {
  const wanted = on ?? (setting === undefined ? undefined : !!setting);
  if (!wanted) return wanted;
  const merged = { ...pems, ...(typeof setting === 'object' && setting) };
  return {
    ...(check && { rejectUnauthorized: check !== 'nothing' }),
    ...(check === 'authority' && { checkServerIdentity: () => undefined }),
    ...(typeof native === 'object' && native),
    ...((await readPems(merged, name, root)) as ConnectionOptions),
  };
}
