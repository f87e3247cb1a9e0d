import { asDeadline, driverOptions, secret } from '@tenon/core/kit';
import { z } from 'zod';
import { parseAddress } from './address.js';
import { DEFAULT_TIMEOUTS, endpointOf, timeoutOf } from './endpoint.js';

const duration = z.union([z.number(), z.string()]);
// Its default is filled in last, once it is known that neither the URL nor `options` set it.
const timeout = (ms: number) => duration.meta({ default: ms }).transform(asDeadline).optional();

const ENCODE = 'with any special characters in the password percent-encoded';
const url = z
  .string()
  .refine(
    (text) => text.includes('://') && parseAddress(text),
    `must look like redis://user:password@host:6379/0 or rediss://..., ${ENCODE}`,
  );
const nodes = z
  .array(z.string().refine(parseAddress, `must be host:port, or a redis:// URL ${ENCODE}`))
  .min(1, 'must list at least one node');

// Those that take text which may look like a number, and those that a variable cannot spell.
const text = z.string().nullish();
const ofANode = z.looseObject({
  username: text,
  connectionName: text,
  clientInfoTag: text,
  keyPrefix: z
    .custom(
      (prefix) => !prefix || typeof prefix === 'string' || Buffer.isBuffer(prefix),
      'must be text',
    )
    .meta({ type: 'string' }),
  connectTimeout: z.number().nullish(),
  commandTimeout: z.number().nullish(),
});
const options: z.ZodType<Record<string, unknown>, Record<string, unknown>> = ofANode
  .extend({
    name: text,
    sentinelUsername: text,
    sentinelTLS: z.unknown(),
    enableTLSForSentinelMode: z.boolean(),
    useSRVRecords: z.boolean(),
    redisOptions: ofANode.partial(),
  })
  .partial()
  .meta(driverOptions());

/** The schema of one client, with its defaults. */
export const instanceSettings = z
  .strictObject({
    url: url.optional(),
    /** Some of the nodes. The rest are found from these. */
    cluster: nodes.optional(),
    sentinel: z
      .strictObject({
        /** The name that the sentinels know the master by. */
        name: z.string().min(1),
        nodes,
        username: z.string().optional(),
        password: secret(z.string()).optional(),
      })
      .optional(),
    username: z.string().optional(),
    password: secret(z.string()).optional(),
    db: z.int().min(0).optional(),
    tls: z
      .union([
        z.boolean(),
        z.strictObject({
          /** Each of these three is PEM text, or the path of a file that holds it. */
          ca: z.string().optional(),
          cert: z.string().optional(),
          key: secret(z.string()).optional(),
          servername: z.string().optional(),
          rejectUnauthorized: z.boolean().optional(),
        }),
      ])
      .optional(),
    /** With false, an outage neither stops the start nor makes the app unready. */
    required: z.boolean().default(true),
    connectTimeout: timeout(DEFAULT_TIMEOUTS.connectTimeout),
    commandTimeout: timeout(DEFAULT_TIMEOUTS.commandTimeout),
    closeTimeout: duration.transform(asDeadline).prefault('2s'),
    /** Passed to ioredis. */
    options: options.default({}),
  })
  .refine(
    ({ url, cluster, sentinel }) => [url, cluster, sentinel].filter(Boolean).length === 1,
    'needs exactly one of url, cluster and sentinel',
  )
  .superRefine((given, context) => {
    for (const fault of endpointOf(given).faults) context.addIssue({ code: 'custom', ...fault });
  })
  .transform((given) => ({
    ...given,
    // Their public type stays `number`. One is unset only if the URL or `options` turn it off.
    connectTimeout: timeoutOf(given, 'connectTimeout')!,
    commandTimeout: timeoutOf(given, 'commandTimeout')!,
  }));

export const settings = z.record(z.string(), instanceSettings);

/** The settings of one client, as under `redis.<name>`. */
export type RedisSettings = z.input<typeof instanceSettings>;
export type Settings = z.output<typeof instanceSettings>;
