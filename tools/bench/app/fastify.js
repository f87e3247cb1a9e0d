import { AsyncLocalStorage } from 'node:async_hooks';
import Fastify from 'fastify';
import { keepTicksFast } from '../../../packages/http/dist/ticks.js';

class Greeter {
  constructor(request) {
    this.request = request;
  }
  greet() {
    return { hello: this.request.query.name };
  }
}

const app = Fastify();
// The control: what any scope that follows async context costs.
if (process.argv.includes('--with-context')) {
  const context = new AsyncLocalStorage();
  app.addHook('onRequest', (request, reply, next) => context.run(request, next));
}
app.get('/hello', (request) => new Greeter(request).greet());
keepTicksFast();
await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) });
