// All that is taken for granted of OpenTelemetry beyond its API: where the API keeps what has been
// registered. The only public way to learn that is to register over it, which logs an error to the
// app, or replaces its logger.
import { context } from '@opentelemetry/api';
import { TenonError } from '@tenon/core';
import { contextManager } from './context.js';

const REGISTRY = Symbol.for('opentelemetry.js.api.1');

export const isRegistered = (part: string): boolean =>
  !!Object(Reflect.get(globalThis, REGISTRY))[part];

/** Throws if a part that is registered cannot be seen, since an app's own SDK would be missed. */
export function checkRegistry(): void {
  if (isRegistered('context') || !context.setGlobalContextManager(contextManager)) return;
  const isSeen = isRegistered('context');
  context.disable();
  if (isSeen) return;
  throw new TenonError(
    'TELEMETRY_UNSUPPORTED',
    'This @opentelemetry/api keeps its providers where @tenon/telemetry cannot see them. Install a version that its peerDependencies allow.',
  );
}
