import { validate, type Controller, type FastifyInstance } from '@tenon/http';
import { Catalog } from '../catalog.js';
import { Covers } from '../covers.js';
import { Customers } from '../customers.js';
import * as input from '../input.js';
import { Loans } from '../loans.js';
import { idOf } from './api.js';
import { redirect, render, setUpSite } from './site.js';

export class Pages implements Controller {
  static inject = [Catalog, Customers, Loans, Covers] as const;
  constructor(
    private readonly catalog: Catalog,
    private readonly customers: Customers,
    private readonly loans: Loans,
    private readonly covers: Covers,
  ) {}

  async routes(app: FastifyInstance): Promise<void> {
    const { catalog, customers, loans, covers } = this;
    await setUpSite(app);

    app.get('/', async (request, reply) => {
      const search = validate(input.search, request.query);
      return render(reply, 'books', { search, ...(await catalog.search(search)) });
    });
    app.get('/books/:id', async (request, reply) =>
      render(reply, 'book', { book: await catalog.get(idOf(request)) }),
    );

    app.post('/books', async (request, reply) => {
      const { title } = await catalog.add(validate(input.newBook, request.body));
      return redirect(reply, '/', `Added “${title}”.`);
    });
    app.post('/books/:id/checkout', async (request, reply) => {
      const customer = await customers.findOrAdd(validate(input.newCustomer, request.body));
      const { title, due } = await loans.checkOut(idOf(request), customer.id);
      return redirect(reply, '/', `Borrowed “${title}” until ${due}.`);
    });
    app.post('/books/:id/checkin', async (request, reply) => {
      const { title } = await loans.checkIn(idOf(request));
      return redirect(reply, '/', `Returned “${title}”.`);
    });
    app.post<{ Body: { cover?: unknown } }>('/books/:id/cover', async (request, reply) => {
      const { id } = await covers.set(idOf(request), request.body.cover);
      return redirect(reply, `/books/${id}`, 'Saved the cover.');
    });
  }
}
