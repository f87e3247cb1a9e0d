const TIMESTAMP =
  /^([+-]\d{6}|\d{4,6})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,3})\d*)?)? ?(?:Z|([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;

/**
 * Reads a timestamp as any of the engines writes one, in UTC unless it has an offset. Text that no
 * Date stands for, such as MySQL's 0000-00-00, is given back as it is.
 */
export function utcDate(text: string): Date | string {
  const parts = TIMESTAMP.exec(text);
  if (!parts) return text;
  const at = (i: number): number => Number(parts[i] ?? 0);
  const date = new Date(0);
  // Date.UTC would take a year below 100 for one in the 1900s.
  date.setUTCFullYear(parts[12] ? 1 - at(1) : at(1), at(2) - 1, at(3));
  if (date.getUTCMonth() !== at(2) - 1 || at(4) > 24 || at(5) > 59 || at(6) > 59) return text;
  const offset = (parts[8] === '-' ? -1 : 1) * (at(9) * 3600 + at(10) * 60 + at(11));
  date.setUTCHours(at(4), at(5), at(6) - offset, Number(parts[7]?.padEnd(3, '0') ?? 0));
  return Number.isNaN(date.getTime()) ? text : date;
}

/** A moment as PostgreSQL reads one, on a clock that is `offset` minutes ahead of UTC. */
export function postgresTimestamp(date: Date, offset = 0): string {
  const clock = offset ? new Date(date.getTime() + offset * 60_000) : date;
  const year = clock.getUTCFullYear();
  const digits = String(year > 0 ? year : 1 - year).padStart(4, '0');
  const size = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  const zone = offset ? (offset < 0 ? '-' : '+') + size : 'Z';
  return `${digits}${clock.toISOString().slice(-20, -1)}${zone}${year > 0 ? '' : ' BC'}`;
}
