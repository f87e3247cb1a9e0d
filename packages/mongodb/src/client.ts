import { unescape } from 'node:querystring';
import { messageOf, observer, scrub, TenonError } from '@tenon/core/kit';
import { MongoClient } from 'mongodb';
import { DATABASE_NAME, type Settings } from './settings.js';
import type { Sockets } from './internals.js';

/** The password as written and as meant. It is often pasted in unescaped, so the URL is not parsed. */
export function secretsOf(url: string): string[] {
  const password = /^[^/]+\/\/[^:@]*:(.+)@/s.exec(url)?.[1];
  return password
    ? [password, unescape(password), ...password.split(/[@/?:]/).filter((part) => part.length > 3)]
    : [];
}

export function createClient(settings: Settings, name: string, sockets: Sockets): MongoClient {
  const { url, database, connectTimeout, options } = settings;
  const [, path = '', query] = /^[^/]+\/\/[^/?]*\/?([^?]*)\??(.*)$/s.exec(url) ?? [];
  const inUrl = new Map([...new URLSearchParams(query)].map(([k, v]) => [k.toLowerCase(), v]));
  // The driver's `timeoutMS` has no effect, so each kind of wait is bounded by itself.
  const commandTimeout = options.timeoutMS ?? inUrl.get('timeoutms') ?? settings.commandTimeout;
  const defaults = Object.entries({
    connectTimeoutMS: connectTimeout,
    serverSelectionTimeoutMS: connectTimeout,
    waitQueueTimeoutMS: commandTimeout,
    socketTimeoutMS: commandTimeout,
    // The driver copies each command for its listeners, so it is asked to only when one is traced.
    monitorCommands: observer() !== undefined,
  }).filter(([option]) => !inUrl.has(option.toLowerCase()));

  let client: MongoClient;
  try {
    client = new MongoClient(url, {
      ...Object.fromEntries(defaults),
      ...sockets.options,
      ...options,
    });
  } catch (error) {
    // With no cause, since the driver quotes a URL that it cannot parse.
    const reason = scrub(messageOf(error), secretsOf(url));
    throw new TenonError('INVALID_SETTINGS', `${name} has a bad url or options: ${reason}`);
  }
  const refuse = (why: string): never => {
    throw new TenonError('INVALID_SETTINGS', `${name} ${why}`);
  };
  // The driver would fall back on a database called "test".
  if (!database && !options.dbName && !path && !inUrl.has('dbname'))
    refuse(`names no database. End its url with /<name>, or set ${name}.database.`);
  if (!database && !DATABASE_NAME.test(client.options.dbName))
    refuse('has a url whose path cannot name a database. Options follow a "?".');
  if (client.options.raw) refuse('sets raw, which the driver takes only for a single call.');
  return client;
}
