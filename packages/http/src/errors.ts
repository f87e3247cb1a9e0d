import { TenonError, type Logger, type Mode, type StandardSchema } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';

// Importing `node:http` would also load its WebSocket client, on the Nodes that have one.
const { STATUS_CODES } = process.getBuiltinModule('node:http');

const codeFor = (status: number): string =>
  (STATUS_CODES[status] ?? 'Error').toUpperCase().replace(/\W+/g, '_');

/** An error whose status and message are meant for the client. */
export class HttpError extends TenonError {
  override name = 'HttpError';
  /** For bad input, the message for each field. */
  readonly fields: Readonly<Record<string, string>> | undefined;

  constructor(
    readonly statusCode: number,
    message: string,
    options: ErrorOptions & { code?: string; fields?: Record<string, string> } = {},
  ) {
    super(options.code ?? codeFor(statusCode), message, options);
    this.fields = options.fields;
  }
}

const MOST_FIELDS = 20;

/** Checks input against a synchronous Standard Schema. Bad input is a 400 that names each field. */
export function validate<T>(schema: StandardSchema<T>, input: unknown): T {
  const result = schema['~standard'].validate(input ?? {});
  if (result instanceof Promise)
    throw new TenonError('ASYNC_SCHEMA', 'validate needs a synchronous schema.');
  if (!result.issues) return result.value;
  const entries = result.issues.slice(0, MOST_FIELDS).map(({ path = [], message }) => {
    const names = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return [names.join('.') || 'input', message] as const;
  });
  const message = entries.map((entry) => entry.join(': ')).join('; ');
  throw new HttpError(400, message, { code: 'INVALID_INPUT', fields: Object.fromEntries(entries) });
}

// The codes that integrations give when their server is down or slow: no fault of the app.
const OUTAGE = /_(CONNECTION|TIMEOUT|UNAVAILABLE|COMMIT_UNKNOWN)$/;

export function errorHandler(
  logger: Logger,
  mode: Mode,
): (error: unknown, request: FastifyRequest, reply: FastifyReply) => void {
  return (error, request, reply) => {
    const { statusCode: given = 0, code = '', stack } = Object(error) as Partial<FastifyError>;
    const meant = error instanceof HttpError || (given >= 400 && given < 500);
    const statusCode = meant ? given : error instanceof TenonError && OUTAGE.test(code) ? 503 : 500;
    if (statusCode >= 500) {
      // The route rather than the URL, which may hold a token.
      logger.error({ err: error }, `${request.method} ${request.routeOptions.url ?? ''} failed`);
    }
    const body = meant
      ? {
          code: code || codeFor(statusCode),
          message: messageOf(error),
          fields: error instanceof HttpError ? error.fields : undefined,
        }
      : mode === 'prod'
        ? { code: codeFor(statusCode), message: STATUS_CODES[statusCode] }
        : {
            code: code || codeFor(statusCode),
            message: scrub(messageOf(error)),
            stack: stack && scrub(stack),
          };
    void reply
      .code(statusCode)
      .type('application/json')
      .send({ statusCode, ...body });
  };
}
