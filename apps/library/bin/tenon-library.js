#!/usr/bin/env node
import { resolve } from 'node:path';

// The default is inside the package, which the next install would delete.
process.env.DATA_DIR = resolve(process.env.DATA_DIR || 'data');
await import('../dist/main.js');
