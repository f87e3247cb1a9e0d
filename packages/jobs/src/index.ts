export { defineJob, handlerOf, PermanentError } from './define.js';
export type {
  Enqueued,
  EnqueueOptions,
  Job,
  JobContext,
  JobHandler,
  JobKey,
  JobOptions,
} from './define.js';
export { jobs } from './install.js';
export { default } from './module.js';
