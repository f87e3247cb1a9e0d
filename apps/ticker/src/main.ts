import { join } from 'node:path';
import { runApp } from '@tenon/app';

await runApp({ root: join(import.meta.dirname, '..') });
