export { Redis } from 'ioredis';
export { openRedis, type RedisConnection } from './connect.js';
export { default } from './module.js';
export type { RedisSettings } from './settings.js';
