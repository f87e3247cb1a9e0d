import type { Document } from 'bson';

// The numbers are MongoDB's, since the driver and its callers act on them.
const CODES = {
  BadValue: 2,
  AuthenticationFailed: 18,
  IllegalOperation: 20,
  NamespaceNotFound: 26,
  CursorNotFound: 43,
  CommandNotFound: 59,
  ImmutableField: 66,
  IndexOptionsConflict: 85,
  IndexKeySpecsConflict: 86,
  WriteConflict: 112,
  NotImplemented: 238,
  NoSuchTransaction: 251,
  OperationNotSupportedInTransaction: 263,
  DuplicateKey: 11000,
};

export class CommandError extends Error {
  readonly fields: Document;

  constructor(codeName: keyof typeof CODES, errmsg: string, more: Document = {}) {
    super(errmsg);
    const transient = codeName === 'WriteConflict' || codeName === 'NoSuchTransaction';
    const labels = transient ? { errorLabels: ['TransientTransactionError'] } : {};
    this.fields = { code: CODES[codeName], codeName, errmsg, ...labels, ...more };
  }
}

export const notImplemented = (what: string): CommandError =>
  new CommandError('NotImplemented', `The stand-in does not implement ${what}.`);

/** Ignoring a field would let a test pass on behaviour that is not there. */
export function allowOnly(document: Document, fields: readonly string[], where: string): void {
  const unknown = Object.keys(document).find((field) => !fields.includes(field));
  if (unknown) throw notImplemented(`"${unknown}" in ${where}`);
}
