import { defineModule, key, Lifecycle, Logger } from '@tenon/core';
import { offers, type Offers } from '@tenon/core/kit';
import { open, Telemetry, type Opened } from './open.js';
import { settings } from './settings.js';
import { traced, tracingInterceptor } from './traced.js';

const Sdk = key<Opened & Offers['telemetry']>('Telemetry providers');

/** Traces and measures every other module, with its settings under `telemetry`. */
export default defineModule({
  name: 'telemetry',
  settings,
  configure(binder, { settings, root, mode }) {
    binder
      .bind(Sdk)
      .toAsyncFactory([Lifecycle, Logger], async ({ onStop }, logger) => {
        const opened = await open(settings, { logger, root }, mode !== 'test');
        const { close } = opened.telemetry;
        let [holds, isStopped] = [0, false];
        const closeIfDue = async (): Promise<void> => (isStopped && !holds ? close() : undefined);
        onStop(() => ((isStopped = true), closeIfDue()));
        return { ...opened, hold: () => (holds++, () => (holds--, closeIfDue())) };
      })
      .partOf(Telemetry);
    // Only an app's start asks for it, so a command that injects `Telemetry` leaves the port alone.
    binder
      .bind(offers.telemetry)
      .toAsyncFactory([Sdk], (sdk) => sdk.listen().then(() => sdk))
      .partOf(Telemetry);
    binder.bind(Telemetry).toFactory([Sdk], ({ telemetry }) => telemetry);
    binder.intercept(traced).toValue(tracingInterceptor);
  },
});
