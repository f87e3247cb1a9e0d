import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { validate, type Controller, type FastifyInstance } from '@tenon/http';
import { Eta } from 'eta';
import { z } from 'zod';
import { Newsroom } from './newsroom.js';

const views = join(import.meta.dirname, '../views');
// Eta escapes whatever a template prints with <%= %>.
const eta = new Eta({ views, cache: true });
const POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'";

export class Routes implements Controller {
  static inject = [Newsroom] as const;

  constructor(private readonly newsroom: Newsroom) {}

  routes(app: FastifyInstance): void {
    const { sources } = this.newsroom;
    // A request picks a source by its name. Only the config says where a feed is.
    const query = z.object({ source: z.enum(sources.map(({ name }) => name)).optional() });
    const edition = (chosen?: string) =>
      this.newsroom.edition(sources.filter(({ name }) => !chosen || name === chosen));
    const css = readFileSync(join(views, 'style.css'), 'utf8');

    app.get('/api/headlines', (request) => edition(validate(query, request.query).source));
    app.get('/style.css', (_, reply) => reply.type('text/css').send(css));
    app.get('/', async (request, reply) => {
      const chosen = validate(query, request.query).source;
      const page = eta.render('page', { sources, chosen, ...(await edition(chosen)) });
      return reply
        .type('text/html; charset=utf-8')
        .header('content-security-policy', POLICY)
        .send(page);
    });
  }
}
