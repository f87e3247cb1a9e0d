import { asDeadline, asMillis, secret } from '@tenon/core/kit';
import { z } from 'zod';
import { faultInUrl, isEmbedded } from './url.js';

const amount = z.union([z.number(), z.string()]);
const duration = amount.transform(asMillis);
const deadline = amount.transform(asDeadline);

const tls = z.strictObject({
  /** Each of these three is PEM text, or the path of a file that holds it. */
  ca: z.string().optional(),
  cert: z.string().optional(),
  key: secret(z.string()).optional(),
  passphrase: secret(z.string()).optional(),
  rejectUnauthorized: z.boolean().default(true),
});

export const instanceSettings = z
  .strictObject({
    url: z.string().superRefine((url, issues) => {
      const fault = faultInUrl(url);
      if (fault) issues.addIssue(fault);
    }),
    /** These two replace the ones in the URL, and need no escaping. */
    username: z.string().optional(),
    password: secret(z.string()).optional(),
    tls: z.union([z.boolean(), tls]).optional(),
    pool: z
      .strictObject({
        max: z.int().min(1).default(10),
        // Longer than connectTimeout, so that a caller hears why connecting failed.
        acquireTimeout: deadline.prefault('10s'),
        // Shorter than the time after which load balancers tend to drop a quiet connection.
        idleTimeout: deadline.prefault('1m'),
      })
      .prefault({}),
    connectTimeout: deadline.prefault('5s'),
    statementTimeout: duration.prefault('30s'),
    closeTimeout: duration.prefault('5s'),
    slowQuery: duration.prefault('1s'),
    migrations: z
      .strictObject({
        dir: z.string().min(1).optional(),
        /** Unset, it is on in every mode but prod. */
        auto: z.boolean().optional(),
        // Building an index on a large table takes far longer than any query should.
        statementTimeout: duration.prefault('1h'),
        lockTimeout: deadline.prefault('10m'),
      })
      .prefault({}),
    /** Passed to the driver. */
    options: z.record(z.string(), z.unknown()).default({}),
  })
  .superRefine(({ url, tls }, issues) => {
    if (tls === undefined || isEmbedded(url) || !/[?&]ssl\w*=/i.test(url)) return;
    const message = 'cannot be set together with the ssl parameters of the URL. Keep one of them.';
    issues.addIssue({ code: 'custom', path: ['tls'], message });
  });

export const settings = z.record(z.string(), instanceSettings);

export type DatabaseSettings = z.input<typeof instanceSettings>;
export type Settings = z.output<typeof instanceSettings>;
