export { Kysely } from 'kysely';
export { createKysely } from './create.js';
export { default, KyselyPlugin, kyselyOf } from './module.js';
