import type { HeadObjectOutput } from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';
import type { ObjectInfo, Upload } from '@tenon/storage';
import { badReply } from './reply.js';
import { typeAsPut } from './services.js';

// Format 1 percent-encodes metadata. An object with no such mark came from elsewhere, and its
// metadata is read as it stands.
const MARK = 'tenon-format';
const FORMAT = '1';
// What a header cannot carry or would trim, and the "=?" that AWS would decode as RFC 2047.
const UNSAFE = /[^!-~]|%|=(?=\?)/gu;

export function headersOf(metadata: Upload['metadata']): Record<string, string> {
  const Metadata: Record<string, string> = { [MARK]: FORMAT };
  for (const [name, value] of Object.entries(metadata)) {
    Metadata[name] = value.replace(UNSAFE, encodeURIComponent);
  }
  return Metadata;
}

function decode(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    // Another tool has changed it.
    return value;
  }
}

/** A service that unpacks an object marks its ETag as weak, which a listing does not. */
export const etagOf = (quoted = ''): string => quoted.replace(/^W\/(?=")|"/g, '');

export function infoOf(key: string, output: HeadObjectOutput, size: number): ObjectInfo {
  if (!output.ETag && !output.LastModified) throw badReply('does not describe an object');
  const { [MARK]: format, ...metadata } = output.Metadata ?? {};
  if (format === FORMAT) for (const name in metadata) metadata[name] = decode(metadata[name]!);
  else if (format !== undefined) {
    const message = `it has format ${format}. Upgrade @tenon/s3 to read it.`;
    throw new TenonError('STORAGE_NEWER_FORMAT', message);
  }
  return {
    key,
    size,
    etag: etagOf(output.ETag),
    modified: output.LastModified ?? new Date(0),
    contentType: typeAsPut(output.ContentType),
    metadata,
  };
}
