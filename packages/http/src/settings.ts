import {
  asBytes,
  asDeadline,
  asMillis,
  driverOptions,
  flatSchema,
  type FlatField,
} from '@tenon/core/kit';

/** The settings under `http`. Times are in milliseconds. */
export interface HttpSettings {
  /** The address to listen on. */
  host: string;
  /** With 0, a free one is taken. */
  port: number;
  /** Off in tests that call the routes in process. */
  listen: boolean;
  /** In bytes. A larger body gets 413. */
  bodyLimit: number;
  /** For a whole request to arrive. Fastify's own default is no limit. */
  requestTimeout: number;
  /** For each health check. */
  healthTimeout: number;
  /** How long to go on serving while unready, so that a load balancer can notice. */
  drainDelay: number;
  /** How long running requests may take to finish at a stop. */
  drainTimeout: number;
  /** Logs a line for each request. */
  accessLog: boolean;
  /** Passed to Fastify. */
  options: Record<string, unknown>;
}

const amount = { type: ['number', 'string'] };
const flag = (fallback: boolean): FlatField<boolean> => ({ takes: { type: 'boolean' }, fallback });

export const settings = flatSchema<HttpSettings>({
  host: {
    takes: { type: 'string' },
    // Nothing is open to the network until someone asks for that.
    fallback: '127.0.0.1',
    read(host: string, issues) {
      if (!host) issues.addIssue('must not be empty.');
      return host;
    },
  },
  port: {
    takes: { type: 'integer' },
    fallback: 9000,
    read(port: number, issues) {
      if (port < 0 || port > 65_535) issues.addIssue('must be from 0 to 65535.');
      return port;
    },
  },
  listen: flag(true),
  bodyLimit: {
    takes: amount,
    fallback: 2 ** 20,
    read(size: number | string, issues) {
      if (parseFloat(String(size)) === 0) issues.addIssue('must be more than 0.');
      return asBytes(size, issues);
    },
  },
  requestTimeout: { takes: amount, fallback: 300_000, read: asMillis },
  healthTimeout: { takes: amount, fallback: 2000, read: asDeadline },
  drainDelay: { takes: amount, fallback: 0, read: asMillis },
  drainTimeout: { takes: amount, fallback: 10_000, read: asMillis },
  accessLog: flag(false),
  options: { takes: { type: 'object', ...driverOptions() }, fallback: {} },
});
