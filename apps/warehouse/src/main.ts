import { join } from 'node:path';
import { runApp } from '@tenon/app';
import { missingServers } from './servers.js';

const root = join(import.meta.dirname, '..');
const advice = await missingServers(root);
if (advice) {
  console.error(advice);
  process.exit(1);
}
await runApp({ root });
