import { isSecretName, nearest } from '@tenon/core/kit';
import { engineOf, parseServerUrl } from './engines.js';
import { flag, Refusal, refuse, type ParsedTls, type ParsedUrl } from './parameters.js';

/** Reads a server's URL. It throws a `Refusal` for a parameter that cannot be honoured. */
export function readUrl(text: string): ParsedUrl {
  const url = parseServerUrl(text);
  const parsed: ParsedUrl = { driver: {}, tls: {}, limits: {} };
  const { driver, tls } = parsed;
  if (url.username) parsed.user = decodeURIComponent(url.username);
  if (url.password) parsed.password = decodeURIComponent(url.password);
  if (url.hostname) driver.host = decodeURIComponent(url.hostname.replace(/^\[(.*)\]$/, '$1'));
  if (url.port) driver.port = Number(url.port);
  if (url.pathname.length > 1) driver.database = decodeURIComponent(url.pathname.slice(1));

  const readers = engineOf(text)!.parameters!;
  const { searchParams } = url;
  let previous = '';
  for (const [name, value] of searchParams) {
    // What follows a password may be the rest of it.
    const label = isSecretName(previous) ? `the parameter after ${previous}` : `"${name}"`;
    try {
      if (!Object.hasOwn(readers, name)) refuse(unknown(name, Object.keys(readers)));
      if (searchParams.getAll(name).some((other) => other !== value)) refuse('is given twice');
      readers[name]!(value, parsed);
    } catch (error) {
      if (error instanceof Refusal) refuse(`cannot be used: ${label} ${error.message}.`);
      throw error;
    }
    previous = name;
  }

  // Prisma names the authority sslcert. A client's certificate would come with its key.
  if (tls.cert && !tls.key && !tls.ca) {
    tls.ca = tls.cert;
    delete tls.cert;
  }
  if (tls.ca ?? tls.cert ?? tls.key) tls.on ??= true;
  if (flag(searchParams.get('uselibpqcompat') ?? 'false')) {
    checkAsLibpq(tls, searchParams.get('sslmode'));
  }
  return parsed;
}

function unknown(name: string, known: string[]): string {
  const meant = nearest(name, known);
  return `is not supported. ${meant ? `Write ${meant}, or remove it` : 'Remove it'}`;
}

function checkAsLibpq(tls: ParsedTls, mode: string | null): void {
  if (mode === 'verify-ca' && !tls.ca) refuse('needs sslrootcert for sslmode=verify-ca.');
  if (mode === 'verify-ca' || (mode === 'require' && tls.ca)) tls.check ??= 'authority';
  else if (mode === 'require' || mode === 'prefer') tls.check ??= 'nothing';
}
