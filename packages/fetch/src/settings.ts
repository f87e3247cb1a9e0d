import { asBytes, asDeadline, asMillis, secret } from '@tenon/core/kit';
import { z } from 'zod';
import { isRange } from './addresses.js';
import { isPlainHeader } from './target.js';

const amount = z.union([z.number(), z.string()]);
const httpUrl = z
  .string()
  .refine(
    (text) => /^https?:\/\//i.test(text) && URL.canParse(text),
    'must be an http:// or https:// URL',
  );

// A pattern in JSON Schema has no flag for ignoring case.
const CREDENTIAL = 'auth|sign|session|jwt|key|token|secret|pass|cookie|credential'.replace(
  /[a-z]/g,
  (letter) => `[${letter}${letter.toUpperCase()}]`,
);

/** The schema of one client, with its defaults. */
export const instanceSettings = z
  .strictObject({
    /** What a path is joined to. Its origin alone gets the client's credentials. */
    baseUrl: httpUrl
      .refine((text) => !/[?#]/.test(text), 'must have no query or fragment')
      .optional(),
    /** Sent with each call, unless the call sets the same one. */
    headers: z
      .record(
        z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is not the name of a header'),
        z.string().regex(/^[\t -~\x80-\xff]*$/, 'must be one line of Latin-1 text'),
      )
      .meta({ patternProperties: { [CREDENTIAL]: secret() } })
      .default({}),
    /** For the whole call: its retries, its redirects and reading its body. */
    timeout: amount.transform(asDeadline).prefault('30s'),
    /** How often a call that is safe to repeat is tried again. */
    retries: z.int().min(0).max(20).default(2),
    /** The first wait before a retry. It doubles each time. */
    backoff: amount.transform(asMillis).prefault('100ms'),
    /** Counted after decompression. */
    maxResponseSize: amount.transform(asBytes).prefault('32MiB'),
    /** The most connections to one origin. Further calls wait. */
    connections: z.int().min(1).default(100),
    /** An HTTP proxy that takes `CONNECT`. */
    proxy: httpUrl.optional(),
    /** Refuses loopback, private and link-local addresses, for URLs that come from users. */
    publicOnly: z.boolean().optional(),
    /** Addresses and ranges that `publicOnly` lets through all the same. */
    allowAddresses: z
      .array(z.string().refine(isRange, 'must be an IP address, or a range such as 10.1.0.0/16'))
      .optional(),
    /** Each is PEM text, or the path of a file that holds it. */
    tls: z
      .strictObject({
        ca: z.string().optional(),
        cert: z.string().optional(),
        key: secret(z.string()).optional(),
      })
      .refine(({ cert, key }) => !cert === !key, 'needs cert and key together')
      .default({}),
    /** How long running calls get on stop. */
    closeTimeout: amount.transform(asMillis).prefault('10s'),
  })
  .refine(({ publicOnly, proxy }) => !(publicOnly && proxy), {
    path: ['publicOnly'],
    error:
      'cannot be kept through a proxy, which looks up names itself. Have the proxy refuse them',
  })
  .refine(({ publicOnly, allowAddresses }) => publicOnly !== undefined || !allowAddresses, {
    path: ['allowAddresses'],
    error: 'has no effect without publicOnly',
  })
  .superRefine(({ baseUrl, headers, tls }, context) => {
    if (baseUrl) return;
    const message = 'needs a baseUrl, or it would go to every host';
    const paths = Object.keys(headers).flatMap((name) =>
      isPlainHeader(name) ? [] : [['headers', name]],
    );
    if (tls.cert) paths.push(['tls', 'cert']);
    for (const path of paths) context.addIssue({ code: 'custom', path, message });
  });

export const settings = z.record(z.string(), instanceSettings);

/** The settings of one client, as under `fetch.<name>`. */
export type FetchSettings = z.input<typeof instanceSettings>;
export type Settings = z.output<typeof instanceSettings>;
