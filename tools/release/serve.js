// `npm run registry -- [--port 4873]` serves this checkout's packages until it is interrupted.
import { parseArgs } from 'node:util';
import { startRegistry } from './registry.js';

// A fixed port, since a project that was made from this registry keeps its address.
const options = { port: { type: 'string', default: '4873' } };
// Ending by `exit` ends Verdaccio too.
let stop = async () => {};
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.on(signal, () => stop().finally(() => process.exit()));

try {
  const { port } = parseArgs({ options }).values;
  if (!/^[1-9]\d{0,4}$/.test(port) || Number(port) > 65_535)
    throw new Error(`--port must be a number from 1 to 65535, not "${port}".`);
  const registry = await startRegistry({ port: Number(port) });
  stop = registry.stop;
  console.log('The registry runs until you press Ctrl-C. To use it, run this in another shell:\n');
  console.log(`export npm_config_registry=${registry.url}`);
} catch ({ message }) {
  console.error(message);
  process.exit(1);
}
