import type { FieldPacket } from 'mysql2';
import { asBuffer, exactInteger, objectText, type Conversion } from './values.js';

export type Parameter = string | number | bigint | boolean | Date | Buffer | null;

export function encode(value: unknown): Parameter {
  if (typeof value !== 'object' || value === null || value instanceof Date) {
    return value as Parameter;
  }
  return ArrayBuffer.isView(value) ? asBuffer(value) : objectText(value);
}

const [TINY, LONGLONG] = [1, 8];

export function converterOf({ columnType, columnLength }: FieldPacket): Conversion[1] | undefined {
  if (columnType === LONGLONG) return exactInteger;
  // BOOLEAN is another name for TINYINT(1).
  return columnType === TINY && columnLength === 1 ? Boolean : undefined;
}

const ERRORS: Record<string, number[]> = {
  SQL_UNIQUE_VIOLATION: [1022, 1062, 1169, 1586],
  SQL_FOREIGN_KEY_VIOLATION: [1216, 1217, 1451, 1452],
  SQL_NOT_NULL_VIOLATION: [1048, 1364],
  SQL_CHECK_VIOLATION: [3819, 4025],
  SQL_DEADLOCK: [1213],
  SQL_SERIALIZATION_FAILURE: [1020],
  SQL_READ_ONLY: [1792, 1836],
  SQL_TIMEOUT: [1205, 1969, 3024],
  SQL_CONNECTION: [1053, 1153, 1927, 4031],
};

export function mysqlCode(error: unknown): string | undefined {
  const { errno = 0, fatal } = error as { errno?: number; fatal?: boolean };
  if (fatal) return 'SQL_CONNECTION';
  return Object.keys(ERRORS).find((code) => ERRORS[code]!.includes(errno));
}
