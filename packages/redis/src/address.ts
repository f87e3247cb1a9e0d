export interface Address {
  readonly host: string;
  readonly port: number | undefined;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly db: number | undefined;
  readonly query: URLSearchParams;
  readonly secure: boolean;
}

/** The three settings that can say where the servers are. */
export interface Servers {
  readonly url?: string | undefined;
  readonly cluster?: string[] | undefined;
  readonly sentinel?: { nodes: string[] } | undefined;
}

export const nodesOf = ({ url = '', cluster, sentinel }: Servers): string[] =>
  cluster ?? sentinel?.nodes ?? [url];

/** Reads `host:port` or a Redis URL. It gives nothing for a bad one, as an error would quote it. */
export function parseAddress(text: string): Address | undefined {
  try {
    const url = new URL(text.includes('://') ? text : `redis://${text}`);
    // A `/`, `?` or `#` in a password ends the host early, and what is left may still parse.
    const cutShort = url.hash || url.search.includes('@') || !/^\/?\d*$/.test(url.pathname);
    if (!/^rediss?:$/.test(url.protocol) || !url.hostname || cutShort) return undefined;
    return {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port) || undefined,
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
      db: url.pathname.length > 1 ? Number(url.pathname.slice(1)) : undefined,
      query: url.searchParams,
      secure: url.protocol === 'rediss:',
    };
  } catch {
    return undefined;
  }
}
