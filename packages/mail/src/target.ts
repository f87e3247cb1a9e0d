import { fileURLToPath } from 'node:url';

export interface SmtpTarget {
  readonly kind: 'smtp';
  readonly host: string;
  readonly port: number;
  /** TLS from the first byte, as against STARTTLS. */
  readonly secure: boolean;
  readonly username: string | undefined;
  readonly password: string | undefined;
}

export type Target =
  | SmtpTarget
  | { readonly kind: 'file'; readonly dir: string }
  | { readonly kind: 'memory' | 'transport' };

function smtpTarget(url: URL): SmtpTarget | undefined {
  // A `/`, `?` or `#` in a password ends the host early, and what is left may still parse.
  if (!url.hostname || url.pathname.length > 1 || url.search || url.hash) return undefined;
  const secure = url.protocol === 'smtps:';
  return {
    kind: 'smtp',
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (secure ? 465 : 587),
    secure,
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
  };
}

/** Reads the `url` setting. It gives nothing for a bad one, as an error would quote it. */
export function parseTarget(url: string): Target | undefined {
  try {
    if (url === 'memory:') return { kind: 'memory' };
    if (url === 'transport:') return { kind: 'transport' };
    if (url.startsWith('file://')) return { kind: 'file', dir: fileURLToPath(url) };
    if (/^file:./.test(url)) return { kind: 'file', dir: url.slice('file:'.length) };
    return /^smtps?:\/\//.test(url) ? smtpTarget(new URL(url)) : undefined;
  } catch {
    return undefined;
  }
}
