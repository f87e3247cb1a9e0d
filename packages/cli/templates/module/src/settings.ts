import { z } from 'zod';

export const instanceSettings = z.strictObject({
  file: z.string().min(1),
  separator: z.string().default('\n'),
});

export const settings = z.record(z.string(), instanceSettings);

export type JournalSettings = z.input<typeof instanceSettings>;
