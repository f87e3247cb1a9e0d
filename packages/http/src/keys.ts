import { key, type Token } from '@tenon/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';

/** Added with `addTo(Controller)`. The hooks and plugins that it registers reach only its routes. */
export interface Controller {
  routes(fastify: FastifyInstance): unknown;
}
export const Controller: Token<Controller> = key('Controller');

/** Added with `addTo(HttpPlugin)`. It sets up the whole server, before any controller. */
export type HttpPlugin = (fastify: FastifyInstance) => unknown;
export const HttpPlugin: Token<HttpPlugin> = key('HttpPlugin');

/** The request of the current scope. */
export type HttpRequest = FastifyRequest;
export const HttpRequest: Token<HttpRequest> = key('HttpRequest');
