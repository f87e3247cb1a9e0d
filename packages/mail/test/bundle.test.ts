import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { folder } from './support.js';

const contents = `
  import { openMailer } from '@tenon/mail';
  openMailer({ url: 'memory:', from: 'a@example.com' }).then(async ({ mailer, outbox }) => {
    await mailer.send({ to: 'b@example.com', subject: 'Hi', template: 'a', data: { n: 7 } });
    process.stdout.write(outbox.messages[0].text);
  });`;

it('renders a template in a bundle that has no node_modules', async () => {
  const cwd = folder({ 'templates/mail/a.txt': 'No. {{n}}' });
  const outfile = join(cwd, 'app.cjs');
  const stdin = { contents, resolveDir: import.meta.dirname };
  await build({ stdin, outfile, bundle: true, platform: 'node', logLevel: 'error' });
  const output = execFileSync(process.execPath, [outfile], { cwd, env: {}, encoding: 'utf8' });
  expect(output).toBe('No. 7');
});
