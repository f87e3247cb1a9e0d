import { asBytes } from '@tenon/core/kit';
import { z } from 'zod';

export const settings = z.strictObject({
  maxUpload: z.union([z.number(), z.string()]).transform(asBytes),
});
export type Settings = z.output<typeof settings>;
