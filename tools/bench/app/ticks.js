// Gives the peers the same guard against a slow `process.nextTick` that Tenon's HTTP module has.
import { executionAsyncResource } from 'node:async_hooks';

process.nextTick(() => (globalThis.keptTick = executionAsyncResource()));
