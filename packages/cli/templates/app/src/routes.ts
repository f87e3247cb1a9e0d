import { validate, type Controller, type FastifyInstance } from '@tenon/http';
import { z } from 'zod';
import { Greeter } from './greeter.js';

const query = z.object({ name: z.string().default('world') });

export class Routes implements Controller {
  static inject = [Greeter] as const;
  constructor(private readonly greeter: Greeter) {}

  routes(app: FastifyInstance): void {
    app.get('/', (request) => ({
      message: this.greeter.greet(validate(query, request.query).name),
    }));
  }
}
