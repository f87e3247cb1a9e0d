import { createPrivateKey, KeyObject } from 'node:crypto';
import { nearest } from '@tenon/core/kit';
import { parseTarget } from './target.js';

interface Security {
  readonly url: string;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly tls: Readonly<Record<string, unknown>>;
  readonly options: Readonly<Record<string, unknown>>;
}
type Fault = [path: string, message: string];

const OPTIONS = ['auth', 'dkim', 'forceAuth', 'proxy', 'requireTLS', 'tls'];
const TLS_OPTIONS = ['ca', 'cert', 'ciphers', 'key', 'minVersion', 'pfx', 'rejectUnauthorized'];

function isRsaKey(given: unknown): boolean {
  try {
    const key = given instanceof KeyObject ? given : createPrivateKey(given as string);
    return key.type === 'private' && key.asymmetricKeyType === 'rsa';
  } catch {
    return false;
  }
}

/** nodemailer sends a message unsigned when it cannot sign it. */
function* dkimFaults(dkim: Record<string, unknown>): Generator<Fault> {
  const keys = [dkim.keys ?? dkim].flat();
  if (!keys.length) yield ['options.dkim.keys', 'is empty, so nothing would be signed'];
  for (const [i, key] of keys.map(Object).entries()) {
    const path = dkim.keys ? `options.dkim.keys.${i}` : 'options.dkim';
    for (const field of ['domainName', 'keySelector'])
      if (!key[field]) yield [`${path}.${field}`, 'is needed to sign'];
    if (!isRsaKey(key.privateKey))
      yield [`${path}.privateKey`, 'must be an RSA private key as PEM text, with its line breaks'];
  }
}

function* smtpFaults({ tls, options }: Security, hasPassword: boolean): Generator<Fault> {
  for (const name of Object.keys(options)) {
    const meant = nearest(name, OPTIONS);
    if (meant && meant !== name) yield [`options.${name}`, `has no effect. Did you mean ${meant}?`];
    if (TLS_OPTIONS.includes(name)) yield [`options.${name}`, 'belongs under options.tls'];
  }
  if (options.secured) yield ['options.secured', 'would take a plain connection for one with TLS'];
  const more = Object(options.tls);
  for (const name of ['ca', 'servername']) {
    if (tls[name] !== undefined && name in more)
      yield [`tls.${name}`, `would be replaced by options.tls.${name}. Set only one`];
  }
  const checks = more.rejectUnauthorized ?? tls.rejectUnauthorized;
  if (checks !== (tls.rejectUnauthorized ?? checks))
    yield ['tls.rejectUnauthorized', 'conflicts with options.tls.rejectUnauthorized. Set only one'];
  if ((tls.ca ?? more.ca) && checks === false)
    yield ['tls.ca', 'has no effect while rejectUnauthorized is false'];
  if (options.auth && hasPassword)
    yield ['options.auth', 'would replace the username and password. Set only one login'];
  if (options.auth && !Object(options.auth).user && !Object(options.auth).type)
    yield ['options.auth', 'must have a user, and a pass or a type'];
  if (options.dkim) yield* dkimFaults(Object(options.dkim));
}

/**
 * The security settings that could not take effect. `file:` and `memory:` send nothing, so one
 * config can serve them and a real server.
 */
export function* securityFaults(settings: Security): Generator<Fault> {
  const { url, username, password, tls, options } = settings;
  const target = parseTarget(url);
  if (target?.kind === 'smtp') yield* smtpFaults(settings, Boolean(password ?? target.password));
  if (target?.kind !== 'transport') return;
  const given = [
    ...Object.entries({ username, password }),
    ...['required', 'ca', 'servername'].map((name) => [`tls.${name}`, tls[name]] as const),
    ...OPTIONS.map((name) => [`options.${name}`, options[name]] as const),
  ];
  for (const [path, value] of given)
    if (value) yield [path, 'has no effect on a transport that the app makes. Set it there'];
}
