import type { HealthCheck, Logger } from '@tenon/core';
import { runHealthCheck, type HealthResult } from '@tenon/core/kit';
import type { FastifyInstance } from 'fastify';

export interface HealthOptions {
  readonly checks: readonly HealthCheck[];
  readonly timeout: number;
  readonly logger: Logger;
  /** Reasons name hosts and ports, which a public route should not. */
  readonly showsReasons: boolean;
  isDraining(): boolean;
}

export function healthRoutes(fastify: FastifyInstance, options: HealthOptions): void {
  const { checks, timeout, logger } = options;
  const failing = new Set<string>();
  let running: Promise<HealthResult[]> | undefined;

  async function runChecks(): Promise<HealthResult[]> {
    const results = await Promise.all(checks.map((check) => runHealthCheck(check, timeout)));
    for (const { name, ok, error } of results) {
      if (ok && failing.delete(name)) logger.info(`${name} is healthy again`);
      if (!ok && !failing.has(name)) {
        failing.add(name);
        logger.warn(`${name} is unhealthy: ${error}`);
      }
    }
    return options.showsReasons ? results : results.map(({ error, ...rest }) => rest);
  }

  fastify.get('/health/live', () => ({ status: 'up' }));
  fastify.get('/health/ready', async (_request, reply) => {
    // Probes that overlap share one run, so that they cannot pile up on a slow server.
    const results = options.isDraining()
      ? []
      : await (running ??= runChecks().finally(() => (running = undefined)));
    const status = options.isDraining()
      ? 'draining'
      : results.every(({ ok }) => ok)
        ? 'up'
        : 'down';
    void reply.code(status === 'up' ? 200 : 503).header('cache-control', 'no-store');
    return { status, checks: results };
  });
}
