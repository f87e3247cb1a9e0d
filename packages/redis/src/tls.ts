import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { decodeText, messageOf, TenonError } from '@tenon/core/kit';
import type { Settings } from './settings.js';

/** Node's options for the `tls` setting, with its files read. */
export async function readTls(
  tls: Settings['tls'],
  name: string,
  root: string,
): Promise<ConnectionOptions | undefined> {
  if (typeof tls !== 'object') return tls ? {} : undefined;
  const { caFile, certFile, keyFile, ...options } = tls;
  const read = async (setting: string, file: string | undefined): Promise<string | undefined> => {
    if (file === undefined) return undefined;
    try {
      // A key pasted in place of its path must not be quoted back.
      if (file.includes('-----')) throw new Error('it takes the path of a file, not its content');
      const text = decodeText(await readFile(resolve(root, file)), file);
      if (!text.includes('-----BEGIN ')) throw new Error(`${file} is not a PEM file`);
      return text;
    } catch (cause) {
      const message = `${name}.tls.${setting} cannot be read: ${messageOf(cause)}`;
      throw new TenonError('REDIS_TLS_FILE', message, { cause });
    }
  };
  return {
    ...options,
    ca: await read('caFile', caFile),
    cert: await read('certFile', certFile),
    key: await read('keyFile', keyFile),
  };
}
