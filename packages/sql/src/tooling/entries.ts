// All that a running app loads of this folder, beside the key in statements.ts.
import type { Check, Command } from '@tenon/core/kit';
import type { Settings } from '../settings.js';

export const databaseCheck = (all: Record<string, Settings>, root: string): Check => ({
  name: 'db',
  run: async (context) => (await import('./check/check.js')).checkDatabases(all, root, context),
});

export const typesCommand = (all: Record<string, Settings>, root: string): Command => ({
  name: 'types',
  summary: 'Write a TypeScript type for each table and view that the migrations make',
  options: {
    out: { type: 'string', description: 'The file to write; src/database-types.ts by default' },
    check: { type: 'boolean', description: 'Write nothing, and fail if the file is out of date' },
  },
  needs: () => [],
  run: async (context) => (await import('./types/command.js')).writeTypes(all, root, context),
});
