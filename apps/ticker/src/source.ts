import { key, type Token } from '@tenon/core';

export interface Headline {
  readonly title: string;
  readonly link: string | null;
  readonly published: Date | null;
}

/** Added with `addTo(Source)`. */
export interface Source {
  readonly name: string;
  readonly title: string;
  read(signal: AbortSignal): Promise<Headline[]>;
}
export const Source: Token<Source> = key('Source');
