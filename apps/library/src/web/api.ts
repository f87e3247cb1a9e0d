import { validate, type Controller, type FastifyInstance, type FastifyRequest } from '@tenon/http';
import { Catalog } from '../catalog.js';
import { Covers, MAX_COVER_BYTES } from '../covers.js';
import { Customers } from '../customers.js';
import * as input from '../input.js';
import { Loans } from '../loans.js';
import { Reports } from '../reports.js';

export const idOf = (request: FastifyRequest): number => validate(input.id, request.params).id;

export class Api implements Controller {
  static inject = [Catalog, Customers, Loans, Covers, Reports] as const;
  constructor(
    private readonly catalog: Catalog,
    private readonly customers: Customers,
    private readonly loans: Loans,
    private readonly covers: Covers,
    private readonly reports: Reports,
  ) {}

  routes(app: FastifyInstance): void {
    const { catalog, customers, loans, covers, reports } = this;

    // Many clients label every request as JSON, even a check-in, which has no body.
    const parseJson = app.getDefaultJsonParser('error', 'error');
    app.addContentTypeParser<string>(
      'application/json',
      { parseAs: 'string' },
      (request, body, done) => (body ? parseJson(request, body, done) : done(null)),
    );

    app.get('/api/books', (request) => catalog.search(validate(input.search, request.query)));
    app.get('/api/books/:id', (request) => catalog.get(idOf(request)));
    app.post('/api/books', (request, reply) => {
      reply.statusCode = 201;
      return catalog.add(validate(input.newBook, request.body));
    });
    app.post('/api/books/:id/checkout', (request) =>
      loans.checkOut(idOf(request), validate(input.checkout, request.body).customerId),
    );
    app.post('/api/books/:id/checkin', (request) => loans.checkIn(idOf(request)));

    app.get('/api/customers/:id', (request) => customers.get(idOf(request)));
    app.post('/api/customers', (request, reply) => {
      reply.statusCode = 201;
      return customers.add(validate(input.newCustomer, request.body));
    });

    app.addContentTypeParser(/^image\//, { parseAs: 'buffer' }, (_, body, done) =>
      done(null, body),
    );
    app.put('/api/books/:id/cover', { bodyLimit: MAX_COVER_BYTES }, (request) =>
      covers.set(idOf(request), request.body),
    );
    app.get('/api/books/:id/cover', async (request, reply) => {
      const { body, contentType, size } = await covers.get(idOf(request));
      reply
        .type(contentType)
        .headers({ 'content-length': size, 'x-content-type-options': 'nosniff' });
      return body;
    });

    app.get('/api/reports/authors', () => reports.authors());
  }
}
