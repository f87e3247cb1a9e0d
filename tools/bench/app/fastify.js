import Fastify from 'fastify';

class Greeter {
  constructor(request) {
    this.request = request;
  }
  greet() {
    return { hello: this.request.query.name };
  }
}

const app = Fastify();
app.get('/hello', (request) => new Greeter(request).greet());
await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) });
