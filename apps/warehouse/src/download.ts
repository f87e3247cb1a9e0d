import { HttpError, type FastifyReply, type FastifyRequest } from '@tenon/http';
import type { ObjectInfo, Span } from '@tenon/storage';
import parseRange from 'range-parser';

/** The one range asked for. HTTP lets a server answer anything else with the whole file. */
export function rangeOf(
  { headers }: FastifyRequest,
  reply: FastifyReply,
  { size, etag }: ObjectInfo,
): Span | undefined {
  const stale = (headers['if-range'] ?? `"${etag}"`) !== `"${etag}"`;
  if (stale || !headers.range?.startsWith('bytes=')) return undefined;
  const ranges = parseRange(size, headers.range, { combine: true });
  if (ranges !== -1) return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
  reply.header('content-range', `bytes */${size}`);
  throw new HttpError(416, `The asset has ${size} bytes.`);
}

export function downloadHeaders(
  { size, etag, contentType, metadata }: ObjectInfo,
  range?: Span,
): Record<string, string | number> {
  const name = Buffer.from(metadata.name ?? 'asset')
    .toString('latin1')
    .replace(/[^\w.-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return {
    // A page could load a file of such a type as its script or style, whatever the other headers say.
    'content-type': /script|css|wasm/i.test(contentType) ? 'application/octet-stream' : contentType,
    // An upload is anyone's content: a browser must save it, never guess its type, and never run it.
    'content-disposition': `attachment; filename*=UTF-8''${name}`,
    'x-content-type-options': 'nosniff',
    'content-security-policy': "default-src 'none'; sandbox",
    'content-length': range ? range.end - range.start + 1 : size,
    ...(range && { 'content-range': `bytes ${range.start}-${range.end}/${size}` }),
    'accept-ranges': 'bytes',
    etag: `"${etag}"`,
  };
}
