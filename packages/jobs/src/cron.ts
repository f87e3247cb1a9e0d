// When a schedule next fires. cron-parser reads the pattern against a clock that never changes,
// since in a zone it fires some times twice and skips others. The zone's rules are added here:
//
// - A time that the clocks skip is read on the old clock, so it fires as much later as they jumped.
// - A time that comes twice fires the first time, unless the pattern has every hour.
import { CronExpressionParser } from 'cron-parser';

const DAY_MS = 86_400_000;

/** How far the zone's clocks are ahead of UTC at a time. */
function offsetsOf(timeZone: string): (time: number) => number {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  };
}

/** The first time up to `late` that has the offset of `late`. */
function changeBetween(offsetAt: (time: number) => number, early: number, late: number): number {
  const offset = offsetAt(late);
  while (late - early > 1) {
    const middle = Math.floor((early + late) / 2);
    if (offsetAt(middle) === offset) late = middle;
    else early = middle;
  }
  return late;
}

/** The first time after `now` at which the pattern fires. */
export function nextRun(pattern: string, timeZone: string, now: number): number {
  const offsetAt = offsetsOf(timeZone);
  const expression = CronExpressionParser.parse(pattern, { tz: 'UTC' });
  const hasEveryHour = expression.fields.hour.values.length === 24;
  const nextOnClock = (offset: number, after: number): number => {
    expression.reset(new Date(after + offset));
    return expression.next().getTime() - offset;
  };
  /** Right only for a run within a day, since it knows of no later change. */
  const nextNear = (from: number): number => {
    const [before, after] = [offsetAt(from - DAY_MS), offsetAt(from + DAY_MS)];
    const onOld = nextOnClock(before, from);
    if (before === after) return onOld;
    const change = changeBetween(offsetAt, from - DAY_MS, from + DAY_MS);
    const skipped = Math.max(after - before, 0);
    const repeated = hasEveryHour ? 0 : Math.max(before - after, 0);
    const onNew = nextOnClock(after, Math.max(from, change + repeated - 1));
    return onOld < change + skipped ? Math.min(onOld, onNew) : onNew;
  };
  for (let from = now; ;) {
    const next = nextNear(from);
    if (next <= from + DAY_MS) return next;
    from = Math.max(from + DAY_MS / 2, next - DAY_MS);
  }
}

/** For BullMQ's `settings`, on both the queue and the worker. */
export const repeatStrategy = (
  now: number,
  { pattern, tz = 'UTC' }: { pattern?: string; tz?: string },
): number => nextRun(pattern!, tz, now);
