import { asDeadline, secret } from '@tenon/core/kit';
import { z } from 'zod';

export const isHttpUrl = (text: string): boolean =>
  /^https?:\/\//i.test(text) && URL.canParse(text);

export const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** The attributes whose values an app or its callers choose at run time. Any may be a secret. */
export const OPT_IN = ['url.path', 'url.full', 'tenon.request.id', 'messaging.message.id'] as const;

/** The schema of `telemetry`, with its defaults. */
export const settings = z.strictObject({
  /** By default, the name in the app's package.json. */
  serviceName: z.string().min(1).optional(),
  /** The base URL of a collector that takes OTLP over HTTP. Without one, nothing is sent. */
  endpoint: z.string().refine(isHttpUrl, 'must be an http:// or https:// URL').optional(),
  /** Sent to the collector, as an API key is. */
  headers: z
    .record(
      z.string().regex(HEADER_NAME, 'is not the name of a header'),
      secret(z.string().regex(/^[\t -~]*$/, 'must be one line of ASCII text')),
    )
    .default({}),
  /** The share of new traces that is kept. One that comes with a `traceparent` follows that. */
  sampleRatio: z.number().min(0).max(1).optional(),
  /** Attributes that are left out of spans unless they are named here. */
  include: z.array(z.enum(OPT_IN)).optional(),
  /** Where Prometheus scrapes. */
  metrics: z
    .strictObject({
      /** Off by default in test mode, and beside an app's own meter provider. */
      listen: z.boolean().optional(),
      /** 127.0.0.1 by default. */
      host: z.string().min(1).optional(),
      /** 9464 by default. With 0, a free one is taken. */
      port: z.int().min(0).max(65_535).optional(),
    })
    .default({}),
  /** How long a stop waits for the collector to take what is left. */
  closeTimeout: z.union([z.number(), z.string()]).transform(asDeadline).prefault('2s'),
});

/** The settings under `telemetry`. */
export type TelemetrySettings = z.input<typeof settings>;
export type Settings = z.output<typeof settings>;
