import { runApp } from '@tenon/app';

await runApp({ root: import.meta.dirname });
