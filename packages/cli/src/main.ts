import { messageOf, scrub } from '@tenon/core/kit';
import { dispatch } from './dispatch.js';
import { paint } from './terminal.js';

process.setSourceMapsEnabled(true);
// A reader such as `head` may leave before all is written.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? undefined : 1),
);

try {
  process.exitCode = await dispatch(process.argv.slice(2));
} catch (error) {
  const { code, problems, cause } = Object(error) as {
    code?: string;
    problems?: unknown;
    cause?: { code?: string };
  };
  const label =
    problems || code === 'USAGE' || !code
      ? ''
      : `${paint('red', (code === 'START_FAILED' && cause?.code) || code, process.stderr)}  `;
  console.error(
    label + scrub(code || !(error instanceof Error) ? messageOf(error) : String(error.stack)),
  );
  process.exitCode = code === 'USAGE' ? 2 : 1;
}
