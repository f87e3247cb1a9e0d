export { detached } from './ambient.js';
export type { Binder, BindingOptions, BindingTarget } from './binder.js';
export { HealthCheck, Lifecycle, Logger } from './contracts.js';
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
  settingsOf,
  type Assisted,
  type Deps,
  type Key,
  type Token,
  type Values,
} from './keys.js';
export { marker, type Interceptor, type Invocation, type Mark, type Marker } from './markers.js';
export {
  defineModule,
  type Mode,
  type Module,
  type ModuleContext,
  type StandardSchema,
} from './module.js';
export type { LifecycleEvent } from './runtime/runner.js';
export type { Scope } from './runtime/scope.js';
export type { ConfigSource } from './settings/read.js';
export { secret } from './settings/shape.js';
