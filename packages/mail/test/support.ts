import { startSmtp } from '@tenon-tools/test-servers/smtp';
import { openMailer } from '@tenon/mail';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export const hello = { to: 'ada@example.com', subject: 'Hello', text: 'Hi' };
// A deadline that a loaded machine does not reach, and retries that keep no test waiting.
export const BASE = { from: 'Desk <desk@example.com>', connectTimeout: '20s', retry: { delay: 1 } };

export async function open(settings, options?) {
  const opened = await openMailer({ ...BASE, ...settings }, options);
  onTestFinished(opened.close);
  return opened;
}

export async function serve(options?, start = startSmtp) {
  const server = await start(options);
  onTestFinished(server.stop);
  return server;
}

/** A server, and a mailer that sends to it. */
export async function pair(serverOptions?, settings?, options?) {
  const server = await serve(serverOptions);
  return { server, ...(await open({ url: server.url, ...settings }, options)) };
}

export function folder(files = {}) {
  const root = mkdtempSync(join(tmpdir(), 'tenon-mail-'));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

export function capturingLogger() {
  const lines = [];
  const write = (fields, message) => lines.push({ ...fields, message });
  const logger = { lines, debug() {}, info() {}, warn: write, error: write, child: () => logger };
  return logger;
}

/** The error of a promise that must reject. */
export const rejection = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`It gave ${JSON.stringify(value)}.`)),
    (error) => error,
  );
