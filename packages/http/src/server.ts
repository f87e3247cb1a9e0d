import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  key,
  TenonError,
  type HealthCheck,
  type Injector,
  type Lifecycle,
  type Logger,
  type Mode,
  type Token,
} from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import Fastify, { type FastifyInstance } from 'fastify';
import { Connections } from './connections.js';
import { errorHandler, HttpError } from './errors.js';
import { healthRoutes } from './health.js';
import type { Controller, HttpPlugin } from './keys.js';
import { Requests } from './requests.js';
import type { HttpSettings } from './settings.js';
import { keepTicksFast } from './ticks.js';

export interface HttpServer {
  /** Known once the app has started, if it listens. */
  readonly url: string;
  readonly fastify: FastifyInstance;
}
export const HttpServer: Token<HttpServer> = key('HttpServer');

export interface ServerParts {
  readonly settings: HttpSettings;
  readonly mode: Mode;
  readonly injector: Injector;
  readonly lifecycle: Lifecycle;
  readonly logger: Logger;
  readonly plugins: readonly HttpPlugin[];
  readonly controllers: readonly Controller[];
  readonly checks: readonly HealthCheck[];
}

async function listen(fastify: FastifyInstance, { host, port }: HttpSettings): Promise<string> {
  try {
    // For `localhost` Fastify opens a second server, whose connections would escape the drain.
    await fastify.listen({ host: host === 'localhost' ? '127.0.0.1' : host, port });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'EADDRINUSE') {
      throw new TenonError(
        'HTTP_PORT_IN_USE',
        `Port ${port} on ${host} is already in use. Stop what has it, or set another http.port.`,
        { cause },
      );
    }
    throw new TenonError(
      'HTTP_LISTEN_FAILED',
      `Cannot listen on ${host} port ${port}: ${messageOf(cause)}`,
      { cause },
    );
  }
  const bound = fastify.server.address() as AddressInfo;
  const address = bound.family === 'IPv6' ? `[${bound.address}]` : bound.address;
  return `${'addContext' in fastify.server ? 'https' : 'http'}://${address}:${bound.port}`;
}

export async function createServer(parts: ServerParts): Promise<HttpServer> {
  const { settings, mode, lifecycle, logger } = parts;
  const onError = errorHandler(logger, mode);
  const fastify: FastifyInstance = Fastify({
    bodyLimit: settings.bodyLimit,
    requestTimeout: settings.requestTimeout,
    frameworkErrors: onError,
    ...settings.options,
  });
  const requests = new Requests(fastify, parts.injector, logger);
  const connections = new Connections(fastify.server);
  let url: string | undefined;
  let draining = false;

  lifecycle.onReady(async () => {
    if (!settings.listen) return;
    keepTicksFast();
    url = await listen(fastify, settings);
    logger.info(`Listening on ${url}`);
  });
  lifecycle.onDrain(async () => {
    draining = true;
    requests.endKeepAlive();
    if (url && settings.drainDelay) await sleep(settings.drainDelay);
    const cut = await connections.drain(requests, settings.drainTimeout);
    if (cut)
      logger.warn(
        { requests: cut },
        `Cut off requests that outlasted http.drainTimeout (${settings.drainTimeout} ms)`,
      );
  });
  lifecycle.onStop(() => fastify.close());

  fastify.setErrorHandler(onError);
  fastify.setNotFoundHandler((request) => {
    throw new HttpError(
      404,
      `There is no route for ${request.method} ${request.url.split('?', 1)[0]}.`,
    );
  });
  if (settings.accessLog) {
    fastify.addHook('onResponse', (request, reply, next) => {
      logger.info(
        { status: reply.statusCode, ms: Math.round(reply.elapsedTime) },
        `${request.method} ${request.url.split('?', 1)[0]}`,
      );
      next();
    });
  }
  healthRoutes(fastify, {
    checks: parts.checks,
    timeout: settings.healthTimeout,
    logger,
    showsReasons: mode !== 'prod',
    isDraining: () => draining,
  });
  for (const plugin of parts.plugins) await plugin(fastify);
  for (const controller of parts.controllers) {
    void fastify.register(async (own) => void (await controller.routes(own)));
  }
  await fastify.ready();

  return {
    fastify,
    get url() {
      if (url) return url;
      throw new TenonError(
        'HTTP_NOT_LISTENING',
        'The server has no URL until the app has started, with http.listen on.',
      );
    },
  };
}
