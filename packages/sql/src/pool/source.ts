import type { Logger } from '@tenon/core';
import type { Driver } from '../engines/driver.js';
import type { Settings } from '../settings.js';

/** What all the connections of one database share. */
export interface Source {
  readonly name: string;
  readonly driver: Driver;
  readonly settings: Settings;
  readonly logger: Logger;
}
