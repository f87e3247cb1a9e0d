import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createApp, type App } from '@tenon/app';
import { loadConfig } from '@tenon/config';
import type { Target } from './command.js';

let registered = false;

/** Lets Node import TypeScript, if the app enables a module that is written in it. */
export async function allowTypeScript(target: Target): Promise<void> {
  // A config that cannot be read is reported when the app itself loads.
  const config = await loadConfig(target).catch(() => undefined);
  if (registered || !/\.[cm]?tsx?\s*[",]/.test(JSON.stringify(config?.values.modules ?? '')))
    return;
  registered = true;
  const tsconfig = join(target.root, 'tsconfig.json');
  if (existsSync(tsconfig)) process.env.TSX_TSCONFIG_PATH ??= tsconfig;
  (await import('tsx/esm/api')).register();
  (await import('tsx/cjs/api')).register();
}

/** Loads and checks the app. A command that starts part of it says how much it may log. */
export async function loadApp(target: Target, level?: 'silent' | 'warn'): Promise<App> {
  await allowTypeScript(target);
  const app = await createApp({ ...target, config: level && { log: { level } } });
  // As under `tenon run`: drivers read some variables themselves.
  if (level) Object.assign(process.env, app.config.dotenv);
  return app;
}
