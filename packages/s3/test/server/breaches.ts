import { expect } from 'vitest';

const LONG_KEY = 'holds a key that is longer than a file name may be';
const ORDER = 'lists by prefix, in byte order, after a key';

/** The rules of the store contract that a server breaks, and how. docs/s3.md tells users of each. */
export const BREACHES = {
  minio: {
    [LONG_KEY]: { code: 'STORAGE_INVALID_KEY' },
    // The object "a" hides "a/b".
    [ORDER]: { actual: ['a', 'a-b', 'a.b/c', 'a0'] },
    // The put waits until the idle download's socket is closed.
    'finishes a download of an object that is replaced meanwhile': { code: 'STORAGE_CHANGED' },
  },
  seaweedfs: {
    [LONG_KEY]: { code: 'STORAGE_INVALID_KEY' },
    // The put of "a" fails if "a/b" came first. If not, the folder "a" is listed before "a-b".
    [ORDER]: { code: expect.stringMatching(/STORAGE_UNAVAILABLE|ERR_ASSERTION/) },
    'keeps a backslash in a key': { code: 'STORAGE_INVALID_KEY' },
    'holds both "a" and "a/b"': { code: 'STORAGE_UNAVAILABLE' },
    'keeps the type and metadata, and describes an object alike in each call': {
      actual: { metadata: expect.not.objectContaining({ no: '' }) },
    },
  },
};
