import { openCache } from '@tenon/cache';
import { openRedis, redisStore } from '@tenon/redis';
import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';

/** Closes or stops what it is given when the test ends. */
export async function owned(opening) {
  const opened = await opening;
  onTestFinished(() => (opened.close ?? opened.stop)());
  return opened;
}

// Deadlines that a loaded machine does not reach. A test of a deadline sets its own.
export const PATIENT = { connectTimeout: '20s', commandTimeout: '20s' };

export const connect = async (settings, options?) =>
  (await owned(openRedis({ ...PATIENT, ...settings }, options))).client;

export function recordingLogger() {
  const lines = [];
  const at = (level) => (fields, message) => lines.push({ level, ...fields, message });
  const logger = { lines, child: () => logger };
  for (const level of ['debug', 'info', 'warn', 'error']) logger[level] = at(level);
  return logger;
}

export async function cacheOn(client, settings = {}, logger?) {
  const all = { prefix: randomUUID(), readTimeout: '20s', writeTimeout: '20s', ...settings };
  return (await owned(openCache(all, { store: redisStore(client), logger }))).cache;
}

export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );
