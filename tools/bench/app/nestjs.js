// Decorators are applied by hand, as tsc would emit them, so that no build is needed.
import 'reflect-metadata';
import { Controller, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { NestFactory, REQUEST } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { keepTicksFast } from '../../../packages/http/dist/ticks.js';

class Greeter {
  constructor(request) {
    this.request = request;
  }
  greet() {
    return { hello: this.request.query.name };
  }
}
Inject(REQUEST)(Greeter, undefined, 0);
Injectable({ scope: Scope.REQUEST })(Greeter);

class Routes {
  constructor(greeter) {
    this.greeter = greeter;
  }
  hello() {
    return this.greeter.greet();
  }
}
Inject(Greeter)(Routes, undefined, 0);
Get('hello')(Routes.prototype, 'hello', Object.getOwnPropertyDescriptor(Routes.prototype, 'hello'));
Controller()(Routes);

class Root {}
Module({ controllers: [Routes], providers: [Greeter] })(Root);

const app = await NestFactory.create(Root, new FastifyAdapter(), { logger: false });
keepTicksFast();
await app.listen(Number(process.env.PORT), '127.0.0.1');
