import { z } from 'zod';

export const settings = z.strictObject({ loanDays: z.int().min(1).default(21) });
export type Settings = z.output<typeof settings>;
