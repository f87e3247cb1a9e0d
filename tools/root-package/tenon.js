#!/usr/bin/env node
await import(new URL('bin/tenon.js', import.meta.resolve('@tenon/cli/package.json')));
