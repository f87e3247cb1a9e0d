import { defineModule } from '@tenon/core';
import { asMillis, flatSchema, type FlatField } from '@tenon/core/kit';

const duration = (fallback: number): FlatField<number> => ({
  takes: { type: ['number', 'string'] },
  fallback,
  read: asMillis,
});
const names: FlatField<string[]> = {
  takes: { type: 'array', items: { type: 'string' } },
  fallback: [],
};
const oneOf = <const T extends string>(...choices: T[]): FlatField<T | undefined> => ({
  takes: { type: 'string' },
  fallback: undefined,
  read(value: T, issues) {
    if (!choices.includes(value)) issues.addIssue(`must be one of ${choices.join(', ')}.`);
    return value;
  },
});
const configure = (): void => {};

// These hold only settings. As modules, their mistakes are reported with everyone else's.

export const moduleList = defineModule({
  name: 'modules',
  settings: flatSchema({ enabled: names, disabled: names }),
  configure,
});

export const deadlines = defineModule({
  name: 'app',
  // Not strict, since users often call their own module "app" too.
  settings: flatSchema(
    { startTimeout: duration(60_000), stopTimeout: duration(30_000) },
    { strict: false },
  ),
  configure,
});

export interface LogSettings {
  /** `warn` in test mode, and `info` otherwise. */
  level: 'debug' | 'info' | 'warn' | 'error' | 'silent' | undefined;
  /** `json` in prod mode, and `pretty` otherwise. */
  format: 'pretty' | 'json' | undefined;
}

export const logSettings = flatSchema<LogSettings>({
  level: oneOf('debug', 'info', 'warn', 'error', 'silent'),
  format: oneOf('pretty', 'json'),
});
