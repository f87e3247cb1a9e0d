import { defineModule, provider } from '@tenon/core';
import { Controller, HttpRequest } from '@tenon/http';

class Greeter {
  static inject = [HttpRequest];
  constructor(request) {
    this.request = request;
  }
  greet() {
    return { hello: this.request.query.name };
  }
}

class Routes {
  static inject = [provider(Greeter)];
  constructor(greeter) {
    this.greeter = greeter;
  }
  routes(app) {
    app.get('/hello', () => this.greeter().greet());
  }
}

export default defineModule({
  name: 'hello',
  configure(binder) {
    binder.bindClass(Greeter).scoped();
    binder.addTo(Controller).toClass(Routes);
  },
});
