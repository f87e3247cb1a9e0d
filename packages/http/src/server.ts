import { setTimeout as sleep } from 'node:timers/promises';
import type { HealthCheck, Injector, Lifecycle, Logger, Mode } from '@tenon/core';
import Fastify, { type FastifyInstance } from 'fastify';
import { Connections } from './connections.js';
import { applyContracts, noteDemand } from './contracts.js';
import { errorHandler } from './error-handler.js';
import { setFallbacks } from './fastify/fallbacks.js';
import { shareClasses } from './fastify/internals.js';
import { PreCloseHooks } from './fastify/pre-close.js';
import { scopeAllCode, scopeHook } from './fastify/scoping.js';
import { wrapAddHook } from './fastify/wrap.js';
import { healthRoutes } from './health.js';
import type { Controller, HttpPlugin } from './keys.js';
import { fastifyLog, logAccess } from './log.js';
import { requestIdOf } from './request-id.js';
import { Requests } from './requests.js';
import type { HttpSettings } from './settings.js';
import type { Gate } from './user/gate.js';

export interface ServerParts {
  readonly settings: HttpSettings;
  readonly mode: Mode;
  readonly injector: Injector;
  readonly lifecycle: Lifecycle;
  readonly logger: Logger;
  readonly plugins: readonly HttpPlugin[];
  readonly controllers: readonly Controller[];
  readonly checks: readonly HealthCheck[];
  readonly gate: Gate | undefined;
}

export async function createServer(parts: ServerParts): Promise<{ fastify: FastifyInstance }> {
  const { settings, mode, lifecycle, logger } = parts;
  const onError = errorHandler(logger, mode);
  const hasOwnLog = !!(settings.options.logger || settings.options.loggerInstance);
  const log = fastifyLog(logger);
  const fastify: FastifyInstance = Fastify({
    bodyLimit: settings.bodyLimit,
    requestTimeout: settings.requestTimeout,
    frameworkErrors: onError,
    genReqId: requestIdOf,
    // Given as its logger, Fastify would load pino and time every response.
    ...(!hasOwnLog && { childLoggerFactory: (_, fields, options) => log.child(fields, options) }),
    ...settings.options,
  });
  if (!hasOwnLog) fastify.log = log;
  const onClose = settings.accessLog ? logAccess.bind(null, logger) : undefined;
  const requests = new Requests(fastify, parts.injector, logger, onClose);
  const scopeRouteHooks = scopeAllCode(fastify);
  const setLastFallback = setFallbacks(fastify, onError);
  const settleContracts = applyContracts(fastify, parts.gate);
  const preClose = new PreCloseHooks();
  wrapAddHook(fastify, preClose.take, noteDemand, scopeHook);
  const connections = new Connections(fastify.server);
  let draining = false;

  lifecycle.onDrain(async () => {
    draining = true;
    requests.endKeepAlive();
    if (fastify.server.listening && settings.drainDelay) await sleep(settings.drainDelay);
    const cut = await connections.drain(requests, {
      timeout: settings.drainTimeout,
      force: settings.options.forceCloseConnections === true,
      preClose: () => preClose.run((err) => logger.error({ err }, 'A preClose hook failed')),
    });
    if (cut)
      logger.warn(
        { requests: cut },
        `Cut off requests that outlasted http.drainTimeout (${settings.drainTimeout} ms)`,
      );
  });
  lifecycle.onStop(() => fastify.close());

  healthRoutes(fastify, {
    checks: parts.checks,
    timeout: settings.healthTimeout,
    logger,
    showsReasons: mode !== 'prod',
    isDraining: () => draining,
  });
  for (const plugin of parts.plugins) await plugin(fastify);
  parts.gate?.install(fastify);
  for (const controller of parts.controllers) {
    void fastify.register(async (own) => {
      shareClasses(fastify, own);
      await controller.routes(own);
    });
  }
  await fastify.after();
  setLastFallback();
  await settleContracts();
  scopeRouteHooks();
  await fastify.ready();
  return { fastify };
}
