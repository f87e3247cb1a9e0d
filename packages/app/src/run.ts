import { ConfigError } from '@tenon/config';
import { TenonError } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import { createApp, type App, type AppOptions } from './app.js';

const SIGNALS = { SIGINT: 130, SIGTERM: 143 } as const;
// A terminal sends Ctrl-C to the whole process group, and npm then forwards it once more.
const REPEAT_MS = 1000;
const LINGER_MS = 2000;
// A report can itself fail, as on a closed pipe, and must not then go on for ever.
const MOST_REPORTS = 10;

/** Tenon's errors say all there is to say. Only a fault in the app's own code needs its stack. */
function report(error: unknown): void {
  const isOurs = (one: unknown): boolean => one instanceof TenonError || one instanceof ConfigError;
  let text = messageOf(error);
  if (error instanceof TenonError && !('problems' in error)) {
    text = `${error.cause instanceof TenonError ? error.cause.code : error.code}  ${text}`;
  }
  const fault = isOurs(error) ? (error as Error).cause : error;
  if (fault instanceof Error && !isOurs(fault) && !(fault instanceof AggregateError)) {
    text = fault === error ? String(fault.stack) : `${text}\n\n${fault.stack}`;
  }
  process.stderr.write(`${scrub(text)}\n`);
}

/**
 * Runs an app as the whole process. SIGTERM and SIGINT stop it in order, and a failed start or
 * stop ends the process with code 1. Resolves once the app is ready.
 */
export async function runApp(options: AppOptions = {}): Promise<App> {
  let app: App | undefined;
  let signalledAt: number | undefined;
  let crashes = 0;
  let stopping: Promise<void> | undefined;

  const shutDown = (): Promise<void> => (stopping ??= stop());
  const stop = async (): Promise<void> => {
    process.off('beforeExit', onIdle);
    try {
      await app?.stop();
    } catch (error) {
      report(error);
      process.exit(1);
    }
    if (!app) process.exit();
    setTimeout(() => {
      process.stderr.write('The app has stopped, but something that it opened is still running.\n');
      process.exit();
    }, LINGER_MS).unref();
  };
  const onSignal = (signal: keyof typeof SIGNALS): void => {
    if (signalledAt === undefined) {
      signalledAt = performance.now();
      void shutDown();
    } else if (performance.now() - signalledAt > REPEAT_MS) process.exit(SIGNALS[signal]);
  };
  const onCrash = (error: unknown): void => {
    if (crashes++ < MOST_REPORTS) report(error);
    process.exitCode = 1;
    void shutDown();
  };
  for (const signal of Object.keys(SIGNALS)) process.on(signal, onSignal);
  // An app with nothing left to wait for still closes what it opened.
  const onIdle = (): void => void shutDown();
  process.on('uncaughtException', onCrash).once('beforeExit', onIdle);

  try {
    app = await createApp(options);
    // Drivers read some variables themselves, such as AWS credentials.
    Object.assign(process.env, app.config.dotenv);
    await app.start();
  } catch (error) {
    const interrupted = error instanceof TenonError && error.code === 'STOPPED';
    if (!interrupted) report(error);
    else await shutDown();
    process.exit(interrupted ? undefined : 1);
  }

  const running = app;
  const release = (): void => {
    for (const signal of Object.keys(SIGNALS)) process.off(signal, onSignal);
    process.off('uncaughtException', onCrash).off('beforeExit', onIdle);
  };
  return { ...running, stop: (stopOptions) => running.stop(stopOptions).finally(release) };
}
