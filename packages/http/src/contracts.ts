import type { FastifyInstance, RouteOptions } from 'fastify';
import { before, type HookChange } from './fastify/wrap.js';
import { PARTS, takeInput } from './typed/input.js';
import { isStandard, jsonSchemaOf, type Side } from './typed/json-schema.js';
import { refuseMisplaced } from './typed/misplaced.js';
import { contentOf, takeOutput } from './typed/output.js';
import { demandOf, noUserBound } from './user/demand.js';
import type { Credentials, Gate } from './user/gate.js';

type Schema = Record<string, unknown> & { response?: Record<string, unknown> };

/** What a route promises, for a module that documents routes. */
export interface RouteDescription {
  /** The route's `schema`, with JSON Schema in place of each Standard Schema. */
  readonly schema: Record<string, unknown>;
  /** Present if `requireUser` guards the route. */
  readonly user?: { readonly permissions: string[]; readonly credentials: Credentials } | undefined;
}

const declared = new WeakMap<object, RouteDescription>();

const GUARDING = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const;
const OWN_VALIDATOR = Symbol('tenon.ownValidator');
const OWN_SERIALIZER = Symbol('tenon.ownSerializer');
const DEMANDS = Symbol('tenon.demands');

const nameOf = ({ method, url }: RouteOptions): string => `${String(method)} ${url}`;

function append(
  route: RouteOptions,
  name: 'preValidation' | 'preSerialization' | 'onSend',
  hook: unknown,
): void {
  if (hook) Object.assign(route, { [name]: [route[name] ?? [], hook].flat() });
}

/** Notes a hook from `requireUser` that is added for a whole context. */
export const noteDemand: HookChange = (_name, hook, context) => {
  const earlier = Object.hasOwn(context, DEMANDS)
    ? (Reflect.get(context, DEMANDS) as unknown[])
    : [];
  if (demandOf(hook)) Reflect.set(context, DEMANDS, [...earlier, hook]);
  return hook;
};

function demandsOn(route: RouteOptions, context: object | null): (readonly string[])[] {
  const hooks: unknown[] = GUARDING.flatMap((name): unknown[] => [route[name]].flat());
  for (let at = context; at; at = Reflect.getPrototypeOf(at))
    if (Object.hasOwn(at, DEMANDS)) hooks.push(...(Reflect.get(at, DEMANDS) as unknown[]));
  return hooks.map(demandOf).filter((one) => one !== undefined);
}

async function settle(route: RouteOptions, context: FastifyInstance, gate?: Gate): Promise<void> {
  const name = nameOf(route);
  const schema = (route.schema ?? {}) as Schema;
  const demands = demandsOn(route, context);
  if (demands.length && !gate) throw noUserBound(name);
  const permissions = [...new Set(demands.flat())];
  const user = demands.length ? { permissions, credentials: gate!.credentials } : undefined;
  declared.set(route, { schema: { ...schema }, user });

  // A compiler of the app's own, such as a type provider's, keeps the schemas that it is given.
  if (!route.validatorCompiler && !(OWN_VALIDATOR in context)) {
    append(route, 'preValidation', await takeInput(schema, name, !!route.attachValidation));
    for (const part of Object.keys(PARTS)) refuseMisplaced(schema[part], `schema.${part}`, name);
  }
  if (!route.serializerCompiler && !(OWN_SERIALIZER in context)) {
    const hooks = await takeOutput(schema, name);
    refuseMisplaced(schema.response, 'schema.response', name);
    append(route, 'preSerialization', hooks?.preSerialization);
    append(route, 'onSend', hooks?.onSend);
  }
}

/** Applies routes' Standard Schemas and checks their guards. Call the result once all are there. */
export function applyContracts(fastify: FastifyInstance, gate?: Gate): () => Promise<void> {
  const routes: [RouteOptions, FastifyInstance][] = [];
  const marking = (mark: symbol) =>
    function (this: FastifyInstance, ...args: unknown[]): unknown[] {
      Reflect.set(this, mark, true);
      return args;
    };
  before(fastify, 'setValidatorCompiler', marking(OWN_VALIDATOR));
  before(fastify, 'setSerializerCompiler', marking(OWN_SERIALIZER));
  fastify.addHook('onRoute', function (route) {
    if (isStandard(route.schema)) refuseMisplaced(route.schema, 'schema', nameOf(route));
    // Routes may share one, and Fastify keeps whichever object is here now.
    if (route.schema) route.schema = { ...route.schema };
    routes.push([route, this]);
  });
  return async () => {
    for (const [route, context] of routes.splice(0)) await settle(route, context, gate);
  };
}

async function asJson(schema: unknown, side: Side): Promise<unknown> {
  if (isStandard(schema)) return jsonSchemaOf(schema, side);
  if (!(schema as { content?: unknown } | undefined)?.content) return schema;
  const content: Record<string, object> = {};
  for (const [type, one] of Object.entries(contentOf(schema)))
    content[type] = { ...one, schema: await asJson(one?.schema, side) };
  return { ...(schema as object), content };
}

/** Describes a route, given the options that an `onRoute` hook got, once the server is ready. */
export async function describeRoute(route: object): Promise<RouteDescription> {
  const { schema: given, user } = declared.get(route) ?? (route as Partial<RouteDescription>);
  const schema: Schema = { ...given };
  for (const name of Object.keys(PARTS))
    if (schema[name]) schema[name] = await asJson(schema[name], 'input');
  for (const [status, response] of Object.entries(schema.response ?? {}))
    schema.response = { ...schema.response, [status]: await asJson(response, 'output') };
  return { schema, user };
}
