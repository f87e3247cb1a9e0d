export type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
export { HttpError, validate } from './errors.js';
export { Controller, HttpPlugin, HttpRequest } from './keys.js';
export { default } from './module.js';
export { HttpServer } from './server.js';
