import { TenonError, type StandardSchema } from '@tenon/core';
import { BSON, type Document } from 'mongodb';
import { REVISION } from './ids.js';
import { faultIn, isPlain } from './values.js';

// MongoDB's limit, less room for the id and the revision.
const MAX_BYTES = 16 * 1024 * 1024 - 2048;

interface Issue {
  /** Dotted, and empty for the document as a whole. */
  readonly path: string;
  readonly message: string;
}

export class InvalidDocumentError extends TenonError {
  override name = 'InvalidDocumentError';
  constructor(
    collection: string,
    readonly issues: readonly Issue[],
  ) {
    const lines = issues
      .slice(0, 10)
      .map(({ path, message }) => (path ? `${path}: ${message}` : message));
    super(
      'MONGODB_INVALID_DOCUMENT',
      `Not a valid document for ${collection}. ${lines.join('; ')}`,
    );
  }
}

/** Gives the schema's output for `fields`, once it is sure to be stored as it stands. */
export async function validate(
  schema: StandardSchema,
  fields: unknown,
  collection: string,
): Promise<Document> {
  const refuse = (path: string, message: string): InvalidDocumentError =>
    new InvalidDocumentError(collection, [{ path, message }]);

  const result = await schema['~standard'].validate(fields);
  if (result.issues) {
    const issues = result.issues.map(({ path = [], message }) => ({
      path: path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.'),
      message,
    }));
    throw new InvalidDocumentError(collection, issues);
  }
  const { value } = result;
  if (!isPlain(value)) throw refuse('', 'must be a plain object');
  for (const name of Object.keys(value)) {
    if (['id', '_id', REVISION].includes(name)) throw refuse(name, 'is kept by the collection');
    // An update would read it as a path.
    if (name === '' || name.includes('.')) throw refuse(name, 'is not allowed as a name');
  }
  const fault = faultIn(value, 'document');
  if (fault) throw refuse(fault.path.join('.'), fault.message);
  if (BSON.calculateObjectSize(value, { ignoreUndefined: true }) > MAX_BYTES) {
    throw refuse('', "is over MongoDB's 16 MiB");
  }
  return value;
}
