import { defineModule } from '@tenon/core';
import { asMillis } from '@tenon/core/kit';
import { z } from 'zod';

const duration = z.union([z.number(), z.string()]).transform(asMillis);
const names = z.array(z.string().min(1)).default([]);
const configure = (): void => {};

// These hold only settings. As modules, their mistakes are reported with everyone else's.

export const moduleList = defineModule({
  name: 'modules',
  settings: z.strictObject({ enabled: names, disabled: names }),
  configure,
});

export const deadlines = defineModule({
  name: 'app',
  // Not strict, since users often call their own module "app" too.
  settings: z.object({
    startTimeout: duration.prefault('60s'),
    stopTimeout: duration.prefault('30s'),
  }),
  configure,
});

export const logSettings = z.strictObject({
  /** `warn` in test mode, and `info` otherwise. */
  level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).optional(),
  /** `json` in prod mode, and `pretty` otherwise. */
  format: z.enum(['pretty', 'json']).optional(),
});
export type LogSettings = z.output<typeof logSettings>;
