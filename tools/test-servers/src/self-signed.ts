import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './server.js';

export interface SelfSigned {
  /** The certificate, which is also the authority that a client must trust. */
  readonly certFile: string;
  readonly keyFile: string;
  remove(): void;
}

/** A new certificate for `127.0.0.1` and `localhost`. */
export function selfSigned(): SelfSigned {
  const dir = tempFolder('tls');
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost ' +
    '-addext subjectAltName=DNS:localhost,IP:127.0.0.1 -keyout key.pem -out cert.pem';
  execFileSync('openssl', command.split(' '), { cwd: dir, stdio: 'pipe' });
  return {
    certFile: join(dir, 'cert.pem'),
    keyFile: join(dir, 'key.pem'),
    remove: () => rmSync(dir, { recursive: true, force: true }),
  };
}
