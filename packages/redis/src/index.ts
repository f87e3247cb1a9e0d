export { Cluster, Redis } from 'ioredis';
export { redisStore } from './cache/store.js';
export { openRedis, type RedisConnection } from './connect.js';
export { default } from './module.js';
export type { RedisSettings } from './settings.js';
