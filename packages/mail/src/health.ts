import { withDeadline } from '@tenon/core/kit';
import { createTransport } from 'nodemailer';
import { explain } from './failure.js';
import { smtpOptionsOf } from './internals.js';
import type { MailTransport } from './keys.js';
import type { Settings } from './settings.js';

// How long the outcome of a login stands. Providers limit logins, and lock out after failed ones.
const STANDS_MS = { accepted: 900_000, refused: 60_000, outage: 10_000 };

const logins = new WeakMap<MailTransport, { outcome: Promise<void>; until: number }>();

async function ask(transport: MailTransport, ms: number): Promise<void> {
  const late = (): Error => new Error(`no answer within ${ms} ms (connectTimeout)`);
  await withDeadline(transport.verify(), ms, late);
}

/** Proves that a transport can be reached and takes the login, if it has a way to tell. */
export function verify(transport: MailTransport, name: string, settings: Settings): Promise<void> {
  const stand = (ms: number): void => void (login.until = Date.now() + ms);
  const outcome = ask(transport, settings.connectTimeout).then(
    () => stand(STANDS_MS.accepted),
    (cause) => {
      const { error, temporary } = explain(cause, 'unsent', name, settings);
      stand(temporary ? STANDS_MS.outage : STANDS_MS.refused);
      throw error;
    },
  );
  const login = { outcome, until: Infinity };
  logins.set(transport, login);
  return outcome;
}

/** The health check. It greets the server each time, and logs in only now and then. */
export async function probe(
  transport: MailTransport,
  name: string,
  settings: Settings,
): Promise<void> {
  const options = smtpOptionsOf(transport);
  if (!options?.auth) return verify(transport, name, settings);
  const { auth, url, forceAuth, ...anonymous } = options;
  const greeter = createTransport(anonymous);
  const socks = transport.get('proxy_socks_module');
  if (socks) greeter.set('proxy_socks_module', socks);
  try {
    await ask(greeter, settings.connectTimeout);
  } catch (cause) {
    throw explain(cause, 'unsent', name, settings).error;
  } finally {
    greeter.close();
  }
  const last = logins.get(transport);
  return last && Date.now() < last.until ? last.outcome : verify(transport, name, settings);
}
