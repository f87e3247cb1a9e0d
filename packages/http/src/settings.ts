import { asBytes, asDeadline, asMillis } from '@tenon/core/kit';
import { z } from 'zod';

const amount = z.union([z.number(), z.string()]);
const duration = amount.transform(asMillis);

export const settings = z.strictObject({
  // Nothing is open to the network until someone asks for that.
  host: z.string().min(1).default('127.0.0.1'),
  port: z.int().min(0).max(65_535).default(9000),
  /** Off in tests that call the routes in process. */
  listen: z.boolean().default(true),
  bodyLimit: amount.transform(asBytes).pipe(z.number().min(1)).prefault('1MiB'),
  /** For a whole request to arrive. Fastify's own default is no limit. */
  requestTimeout: duration.prefault('5m'),
  healthTimeout: amount.transform(asDeadline).prefault('2s'),
  /** How long to go on serving while unready, so that a load balancer can notice. */
  drainDelay: duration.prefault(0),
  drainTimeout: duration.prefault('10s'),
  accessLog: z.boolean().default(false),
  /** Passed to Fastify. */
  options: z.record(z.string(), z.unknown()).default({}),
});

export type HttpSettings = z.output<typeof settings>;
