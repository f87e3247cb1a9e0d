import { z } from 'zod';

const line = z
  .string()
  .trim()
  .max(200)
  .regex(/^\P{Cc}*$/u, 'must be one line of text');
const required = line.min(1, 'must not be empty');
const filter = line.optional().transform((text) => text || undefined);

export const id = z.object({ id: z.coerce.number().int() });
export const newBook = z.object({ title: required, author: required });
export const newCustomer = z.object({ name: required, email: z.email().max(254) });
export const checkout = z.object({ customerId: z.int() });
export const search = z.object({
  title: filter,
  author: filter,
  page: z.coerce.number().int().min(1).max(1_000_000).default(1),
  pageSize: z.coerce.number().int().min(1).max(100).default(20),
});

export type NewBook = z.output<typeof newBook>;
export type NewCustomer = z.output<typeof newCustomer>;
export type Search = z.output<typeof search>;
