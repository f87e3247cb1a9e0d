import { join } from 'node:path';
import { runApp } from '@tenon/app';

const url = process.env.REDIS_URL;
// The feeds can be read without Redis, so its outage must not take the app out of service.
const onRedis = {
  redis: { default: { url, required: false } },
  cache: { default: { store: 'redis.default' } },
};

await runApp({ root: join(import.meta.dirname, '..'), config: url ? onRedis : {} });
