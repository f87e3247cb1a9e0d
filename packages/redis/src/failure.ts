import { messageOf, redactUrl, scrub, TenonError } from '@tenon/core/kit';
import { nodesOf, parseAddress } from './address.js';
import { endpointOf } from './endpoint.js';
import type { Settings } from './settings.js';

const REFUSED_LOGIN = /\b(WRONGPASS|NOAUTH)\b|invalid password/;
const SAYS_NOTHING = /^(Connection is closed|Failed to refresh|None of startup|All sentinels)/;

export const isRefusedLogin = (error: unknown): boolean => REFUSED_LOGIN.test(messageOf(error));

/** The server is no longer a master. A script's error may hold the reason further in. */
export const isDemotion = (error: unknown): boolean =>
  /^(READONLY|MASTERDOWN|UNBLOCKED force)|-READONLY You can't/.test(messageOf(error));

/** A driver's message with the passwords of this instance masked. */
export function safeMessage(error: unknown, settings: Settings): string {
  const inUrls = nodesOf(settings)
    .map(parseAddress)
    .flatMap((node) => [node?.password, node?.query.get('password') ?? undefined]);
  return scrub(messageOf(error), [settings.password, settings.sentinel?.password, ...inUrls]);
}

function describe(settings: Settings): string {
  const { url, sentinel } = settings;
  if (url) return redactUrl(url);
  const list = nodesOf(settings)
    .map((node) => parseAddress(node)!)
    .map(({ host, port }) => (port ? `${host}:${port}` : host))
    .join(', ');
  return sentinel ? `"${sentinel.name}" through the sentinels ${list}` : `the cluster at ${list}`;
}

function hintFor(reason: string, settings: Settings): string {
  if (/No such master|invalid reply: null/.test(reason)) return ' Check sentinel.name.';
  if (/certificate|altnames/i.test(reason)) return ' For a private authority, set tls.ca.';
  if (!/ECONNRESET|Connection is closed|no answer|ETIMEDOUT|wrong version/.test(reason)) return '';
  return settings.tls || endpointOf(settings).agreed.tls
    ? ' Check that the server speaks TLS on that port.'
    : ' If the server wants TLS, use rediss:// or set tls.';
}

/** Picks the most telling of the errors that a failed connect gave. */
export function connectFailure(name: string, settings: Settings, errors: unknown[]): TenonError {
  const refusal = errors.find(isRefusedLogin);
  const cause =
    refusal ?? errors.find((error) => !SAYS_NOTHING.test(messageOf(error))) ?? errors[0];
  const reason = safeMessage(cause, settings).replace(/\.?\s*$/, '.');
  const lead = `${name} cannot connect to ${describe(settings)}:`;
  if (!refusal) {
    const message = `${lead} ${reason}${hintFor(reason, settings)}`;
    return new TenonError('REDIS_CONNECTION', message, { cause });
  }
  const fault = reason.includes('NOAUTH')
    ? 'it needs a password, and none is set.'
    : 'the user name or password is wrong.';
  return new TenonError('REDIS_AUTH', `${lead} ${fault} (${reason})`, { cause });
}
