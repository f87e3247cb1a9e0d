import { TenonError, type Mode } from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import { loadApp, type LoadOptions } from './load.js';

export interface WiringOptions extends Omit<LoadOptions, 'mode'> {
  /** All three by default. */
  modes?: readonly Mode[] | undefined;
}

/** Checks the config and the graph in each mode, connecting to nothing. Rejects with every problem. */
export async function assertWiring({
  modes = ['dev', 'test', 'prod'],
  ...options
}: WiringOptions = {}): Promise<void> {
  const modesByMessage = new Map<string, Mode[]>();
  let cause: unknown;
  for (const mode of modes) {
    await loadApp({ ...options, mode }).catch((error: unknown) => {
      const message = messageOf(error);
      modesByMessage.set(message, [...(modesByMessage.get(message) ?? []), mode]);
      cause ??= error;
    });
  }
  const reports = [...modesByMessage].map(
    ([message, failed]) => `In ${failed.join(' and ')} mode: ${message}`,
  );
  if (reports.length) throw new TenonError('WIRING_FAILED', reports.join('\n\n'), { cause });
}
