import { createHash } from 'node:crypto';
import { constants, realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:net';

type Unlock = () => Promise<void>;

// BSD's flag for taking flock(2) while opening. Node passes it on, but has no name for it.
const O_EXLOCK = 0x20;

/**
 * Takes the lock that goes with an existing path, or gives `undefined` if it is taken. The kernel
 * holds it and frees it when the process dies, so there is never a stale one to clean up.
 */
export async function tryLock(path: string): Promise<Unlock | undefined> {
  const real = realpathSync.native(path);
  const name = `tenon-sql-${createHash('sha256').update(real).digest('hex')}`;
  try {
    if (process.platform === 'win32') return await listen(`\\\\.\\pipe\\${name}`);
    // An abstract socket. Versions of Node differ in how they pad a shorter name.
    if (process.platform === 'linux') return await listen(`\0${name}`.padEnd(108, '-'));
    const { O_CREAT, O_RDWR, O_NONBLOCK } = constants;
    const file = await open(`${real}.lock`, O_CREAT | O_RDWR | O_NONBLOCK | O_EXLOCK);
    return () => file.close();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE' || code === 'EAGAIN') return undefined;
    throw error;
  }
}

function listen(path: string): Promise<Unlock> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    const unlock: Unlock = () => new Promise((closed) => server.close(() => closed()));
    // Without `exclusive`, the workers of a cluster would share the one socket.
    server.on('error', reject).listen({ path, exclusive: true }, () => resolve(unlock));
  });
}
