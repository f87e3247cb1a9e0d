export { detached } from './ambient.js';
export { HealthCheck, Lifecycle, Logger, ownLogger } from './contracts.js';
export { TenonError, WiringError, type Problem } from './errors.js';
export type { Graph, GraphEdge, GraphNode } from './graph.js';
export { injectable } from './injectable.js';
export {
  createInjector,
  Injector,
  type InjectorOptions,
  type StartOptions,
  type StopOptions,
} from './injector.js';
export {
  assisted,
  factory,
  key,
  listOf,
  mapOf,
  multimapOf,
  named,
  optional,
  provider,
  setOf,
  type Assisted,
  type Deps,
  type Key,
  type Token,
  type Values,
} from './keys.js';
export {
  marker,
  type Interceptor,
  type Invocation,
  type Mark,
  type Marker,
  type MarkerOptions,
} from './markers.js';
export {
  defineModule,
  settingsOf,
  type Binder,
  type Mode,
  type Module,
  type ModuleContext,
} from './module.js';
export type { LifecycleEvent } from './runtime/runner.js';
export type { Scope } from './runtime/scope.js';
export type { StandardSchema } from './schema.js';
export type { ConfigSource } from './settings/source.js';
export { secret } from './settings/secret.js';
export type { BindingOptions, BindingTarget } from './targets.js';
