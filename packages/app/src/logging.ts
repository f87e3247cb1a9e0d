import { createRequire } from 'node:module';
import { defineModule, Logger, type Mode } from '@tenon/core';
import { scrub, silentLogger } from '@tenon/core/kit';
import type * as Pino from 'pino';
import type { PinoPretty } from 'pino-pretty';
import { logSettings, type LogSettings } from './settings.js';

const SECRET_FIELDS = ['password', 'secret', 'token', 'authorization', 'cookie'];

/** Only these fields are logged, since drivers hang whole connection settings on their errors. */
function describe(error: unknown, depth = 0): unknown {
  if (!(error instanceof Error)) return error;
  const { name, message, stack = '', cause, code } = error as NodeJS.ErrnoException;
  return {
    type: name,
    code,
    message: scrub(message),
    stack: scrub(stack),
    cause: cause instanceof Error && depth < 5 ? describe(cause, depth + 1) : undefined,
  };
}

function createLogger(settings: LogSettings, mode: Mode): Logger {
  const {
    level = mode === 'test' ? 'warn' : 'info',
    format = mode === 'prod' ? 'json' : 'pretty',
  } = settings;
  if (level === 'silent') return { ...silentLogger };
  // Loaded here, so that a check, or an app with its own logger, does not pay for it.
  const load = createRequire(import.meta.url);
  const { destination, pino } = load('pino') as typeof Pino;
  const redact = { paths: SECRET_FIELDS.flatMap((name) => [name, `*.${name}`]), censor: '***' };
  const options = { level, redact, serializers: { err: describe } };
  // Written at once, so that the last lines are out before the process ends.
  if (format === 'json') return pino(options, destination({ sync: true }));
  const pretty = load('pino-pretty') as typeof PinoPretty;
  const colorize = process.stdout.isTTY === true && !process.env.NO_COLOR;
  return pino(
    options,
    pretty({
      sync: true,
      colorize,
      singleLine: true,
      ignore: 'pid,hostname',
      translateTime: 'SYS:HH:MM:ss',
    }),
  );
}

export const logging = defineModule({
  name: 'log',
  settings: logSettings,
  configure(binder, { settings, mode }) {
    binder.bindDefault(Logger).toFactory([], () => createLogger(settings, mode));
  },
});
