import { join } from 'node:path';
import { runNode } from '@tenon-tools/test-servers';

export const start = (cwd, args, env) =>
  runNode([join(import.meta.dirname, '../bin/tenon.js'), ...args], { cwd, env });

export async function tenon(cwd, line, env) {
  const run = start(cwd, line.split(' ').filter(Boolean), env);
  return { code: await run.exit, output: run.output };
}

export const SHOP = `
  import { defineModule, key, Lifecycle, provider, secret } from '@tenon/core';
  import { Command } from '@tenon/core/kit';
  import { z } from 'zod';
  const Pin = key<string>('Pin');
  const Alias = key<Till>('Alias');
  class Till { static inject = [Pin, Lifecycle] as const;
    constructor(pin: string, life: Lifecycle) { console.log('till open'); const timer = setInterval(() => {}, 1000); life.onStop(() => { clearInterval(timer); console.log('till closed'); }); } }
  class Shop { static inject = [provider(Alias)] as const; }
  export default defineModule({
    name: 'shop',
    settings: z.strictObject({ pin: secret(z.string()).default('hunter2'), maxItems: z.int().default(1), note: z.string().optional(), link: z.string().optional() }),
    configure(binder, { settings }) {
      binder.bind(Pin).toValue(settings.pin);
      binder.bind(Alias).toKey(Till);
      binder.bindClass(Shop);
      binder.addTo(Command).toValue({ name: 'count', summary: 'Count the till', usage: 'WHAT', options: { by: { type: 'string', description: 'Who' } },
        needs: () => [Till], run: async ({ args, options, print, confirm }) => { print(args[0] + options.by + await confirm('Sure?')); return 1; } });
    },
  });`;
