import { unescape } from 'node:querystring';
import { messageOf, scrub, TenonError } from '@tenon/core/kit';
import { MongoClient } from 'mongodb';
import type { Settings } from './settings.js';
import type { Sockets } from './sockets.js';

/** The password as written and as meant. It is often pasted in unescaped, so the URL is not parsed. */
export function secretsOf(url: string): string[] {
  const password = /^[^/]+\/\/[^:@]*:(.+)@/s.exec(url)?.[1];
  return password
    ? [password, unescape(password), ...password.split(/[@/?:]/).filter((part) => part.length > 3)]
    : [];
}

export function createClient(settings: Settings, name: string, sockets: Sockets): MongoClient {
  const { url, database, connectTimeout, commandTimeout, options } = settings;
  // The driver's `timeoutMS` has no effect, so each kind of wait is bounded by itself.
  const limits = Object.entries({
    connectTimeoutMS: connectTimeout,
    serverSelectionTimeoutMS: connectTimeout,
    waitQueueTimeoutMS: commandTimeout,
    socketTimeoutMS: commandTimeout,
  }).filter(([option]) => !new RegExp(`[?&]${option}=`, 'i').test(url));

  const make = (internal: object): MongoClient =>
    new MongoClient(url, { ...Object.fromEntries(limits), ...internal, ...options });
  let client: MongoClient;
  try {
    try {
      client = make(sockets.options);
    } catch {
      // A later driver may not know the option.
      client = make({});
    }
  } catch (error) {
    // With no cause, since the driver quotes a URL that it cannot parse.
    const reason = scrub(messageOf(error), secretsOf(url));
    throw new TenonError('INVALID_SETTINGS', `${name} has a bad url or options: ${reason}`);
  }
  // The driver would fall back on a database called "test".
  if (!database && !options.dbName && !/:\/\/[^/]+\/[^?]/.test(url)) {
    const message = `${name} names no database. End its url with /<name>, or set ${name}.database.`;
    throw new TenonError('INVALID_SETTINGS', message);
  }
  return client;
}
