import { Cache } from '@tenon/cache';
import { Logger, TenonError } from '@tenon/core';
import { HttpError, validate, type Controller, type FastifyInstance } from '@tenon/http';
import { defineCollection, type CollectionOf } from '@tenon/mongodb';
import { z } from 'zod';

const text = z
  .string()
  .trim()
  .min(1)
  .max(200)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must be plain text');
const newWarehouse = z.strictObject({ name: text, city: text });
const listing = z.object({ after: z.string().max(2000).optional() });

export const WarehouseDocuments = defineCollection('warehouses', {
  // `v` is the version of the stored shape, for the day that it changes.
  schema: newWarehouse.extend({ v: z.literal(1).default(1) }),
  indexes: [{ key: { name: 1 }, unique: true }],
});

interface Warehouse {
  id: string;
  name: string;
  city: string;
}
const shown = ({ id, name, city }: Warehouse): Warehouse => ({ id, name, city });

const STATUS = new Map([
  ['MONGODB_DUPLICATE_KEY', 409],
  ['MONGODB_INVALID_CURSOR', 400],
]);

function blameClient(error: unknown): never {
  const status = error instanceof TenonError && STATUS.get(error.code);
  throw status ? new HttpError(status, error.message) : error;
}

export class Warehouses implements Controller {
  static inject = [WarehouseDocuments, Cache, Logger] as const;
  constructor(
    private readonly documents: CollectionOf<typeof WarehouseDocuments>,
    private readonly cache: Cache,
    private readonly logger: Logger,
  ) {}

  routes(app: FastifyInstance): void {
    app.get('/warehouses', (request) => {
      const { after } = validate(listing, request.query);
      // Only the first page is cached, so that made-up cursors cannot fill Redis.
      return after ? this.page(after) : this.cache.getOrSet('list', () => this.page());
    });

    app.post('/warehouses', async (request, reply) => {
      const fields = validate(newWarehouse, request.body);
      const warehouse = await this.documents.insert(fields).catch(blameClient);
      // The warehouse is stored by now, so an outage of the cache must not fail the request.
      await this.cache
        .delete('list')
        .catch((err: Error) => this.logger.warn({ err }, 'The cached list is stale.'));
      return reply.code(201).send(shown(warehouse));
    });
  }

  private async page(after?: string): Promise<{ items: Warehouse[]; next: string | undefined }> {
    const { items, next } = await this.documents
      .page({}, { sort: { name: 'asc' }, limit: 100, after })
      .catch(blameClient);
    return { items: items.map(shown), next };
  }
}
