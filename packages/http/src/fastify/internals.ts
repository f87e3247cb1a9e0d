// All that is used of Fastify's private state.
import { TenonError } from '@tenon/core';
import type { FastifyInstance } from 'fastify';

/** Lets a context be given a further error handler, which Fastify would warn of or refuse. */
export function allowNextErrorHandler(fastify: FastifyInstance): void {
  const mark = Object.getOwnPropertySymbols(fastify).find(
    ({ description }) => description === 'fastify.errorHandlerAlreadySet',
  );
  if (!mark || Reflect.get(fastify, mark) !== true) {
    throw new TenonError(
      'HTTP_UNSUPPORTED_FASTIFY',
      `Fastify ${fastify.version} keeps its error handlers in a way that @tenon/http does not know. ` +
        'Upgrade @tenon/http, or install an earlier Fastify.',
    );
  }
  Reflect.set(fastify, mark, false);
}
