import { HealthCheck, named } from '@tenon/core';
import { messageOf, runHealthCheck, scrub } from '@tenon/core/kit';
import type { CliCommand, Target } from '../command.js';
import { loadApp } from '../load.js';
import { paint } from '../terminal.js';

const DEADLINE_MS = 30_000;

/** Each has an app of its own, since one failed start stops all that shares an injector. */
async function examine(target: Target, name: string): Promise<{ ok: boolean; text: string }> {
  const app = await loadApp(target, 'silent');
  const key = named(HealthCheck, name);
  const began = performance.now();
  try {
    await app.injector.start({ only: [key], timeoutMs: DEADLINE_MS });
    const opened = Math.round(performance.now() - began);
    const { ok, ms, error } = await runHealthCheck(app.get(key), DEADLINE_MS);
    await app.stop();
    return { ok, text: error ?? `opened in ${opened} ms, answered in ${ms} ms` };
  } catch (error) {
    const cause = ((error as Error).cause ?? error) as { code?: string };
    return { ok: false, text: scrub(`${cause.code ?? 'ERROR'}  ${messageOf(cause)}`) };
  }
}

export const doctor: CliCommand = {
  name: 'doctor',
  summary: 'Start each integration by itself, and say what is reachable and how fast',
  async run(_input, target) {
    const { nodes } = (await loadApp(target)).injector.graph();
    const names = nodes.flatMap(({ key, qualifier }) =>
      qualifier && key === named(HealthCheck, qualifier).name ? [qualifier] : [],
    );
    if (!names.length) console.log('No integration is configured.');
    const width = Math.max(...names.map((name) => name.length));
    let failed = false;
    for (const name of new Set(names)) {
      const { ok, text } = await examine(target, name);
      console.log(
        `${ok ? paint('green', 'ok    ') : paint('red', 'FAILED')}  ${name.padEnd(width)}  ${text}`,
      );
      failed ||= !ok;
    }
    return failed ? 1 : 0;
  },
};
