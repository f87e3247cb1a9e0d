export { Ambient, captureAmbient, type Companion } from '../ambient.js';
export { silentLogger } from '../contracts.js';
export { messageOf, problem, TenonError } from '../errors.js';
export { nearest } from '../nearest.js';
export { isSecretName } from '../secrets/names.js';
export { isSecretField, scrub } from '../secrets/scrub.js';
export { redactUrl } from '../secrets/urls.js';
export { driverOptions } from '../settings/driver-options.js';
export { secret } from '../settings/secret.js';
export { backoff } from './backoff.js';
export { Check, type CheckContext, type Finding } from './check.js';
export { DB_METRICS, methodLabel } from './client-metrics.js';
export { Command, type CommandContext, type CommandInput, type CommandOption } from './command.js';
export { waitAtMost, withDeadline, within, type WithinOptions } from './deadline.js';
export { firstConnection, type FirstConnection } from './first-connection.js';
export { flatSchema, type FlatField } from './flat-schema.js';
export { addGauge, watchGauges, type Gauge, type Reading } from './gauges.js';
export { importDriver } from './driver.js';
export {
  addHealthCheck,
  bindNamed,
  runHealthCheck,
  type HealthCheckOptions,
  type HealthResult,
  type OpenOptions,
} from './instances.js';
export { logFields, withLogFields } from './log-fields.js';
export {
  detachedInTrace,
  inSpan,
  observe,
  observed,
  observer,
  unobserved,
  type Attributes,
  type Metric,
  type Observer,
  type Operation,
  type Span,
} from './observer.js';
export { offers, sharedKey, type Offers } from './offers.js';
export { readPems } from './pem.js';
export { pemCheck } from './pem-check.js';
export { runChecks, type CheckResults } from './run-checks.js';
export { ScopeContext } from './scope-context.js';
export { maskSettings, rememberSecrets } from './secrets.js';
export { parseSettings } from './settings.js';
export { onAbort, unlessAborted } from './signals.js';
export { decodeText } from './text.js';
export { asBytes, asDeadline, asMillis, parseDuration, type Duration } from './units.js';
export { InFlight, SerialQueue } from './work.js';
