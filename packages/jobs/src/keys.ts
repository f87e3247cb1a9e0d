import { key, named, type Token } from '@tenon/core';
import { offers } from '@tenon/core/kit';
import type { Kind } from './kind.js';
import type { Queue } from './queue.js';
import type { Runner } from './runner.js';

const [Kinds, Runners] = [key<Kind>('Job'), key<Runner>('Job runner')];

/** Other modules call only its `adopt`. */
export const queueOf = (name: string): Token<Queue> =>
  named(offers.jobQueue as Token<unknown> as Token<Queue>, `jobs.${name}`);
export const kindsOf = (name: string): Token<Kind> => named(Kinds, `jobs.${name}`);
export const runnerOf = (name: string): Token<Runner> => named(Runners, `jobs.${name}`);

/** Every queue. */
export const AnyQueue: Token<Queue> = key('Any job queue');
