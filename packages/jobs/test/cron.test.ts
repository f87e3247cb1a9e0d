import { expect, it } from 'vitest';
import { nextRun } from '../dist/cron.js';

const MINUTE = 60_000;

it.each([
  ['0 8 * * *', 'Europe/Oslo', '2027-03-27T00:00Z', ['03-27T07:00', '03-28T06:00', '03-29T06:00']],
  ['30 2 * * *', 'Europe/Oslo', '2027-03-27T12:00Z', ['03-28T01:30', '03-29T00:30']],
  ['30 2 * * *', 'Europe/Oslo', '2027-10-30T12:00Z', ['10-31T00:30', '11-01T01:30']],
  ['55 2 * * *', 'Europe/Oslo', '2027-10-31T01:01Z', ['11-01T01:55']],
  ['30 * * * *', 'Europe/Oslo', '2027-10-31T00:00Z', ['10-31T00:30', '10-31T01:30', '10-31T02:30']],
  ['30 * * * *', 'Europe/Oslo', '2027-03-28T00:00Z', ['03-28T00:30', '03-28T01:30', '03-28T02:30']],
  ['30 2 28 3 *', 'Europe/Oslo', '2026-06-01T00:00Z', ['03-28T01:30', '03-28T00:30']],
  ['0 0 1 1,7 *', 'America/New_York', '2027-02-01T00:00Z', ['07-01T04:00', '01-01T05:00']],
  ['30 23 * * *', 'America/Nuuk', '2027-03-27T12:00Z', ['03-28T01:30', '03-29T00:30']],
  ['0 2 * * *', 'Australia/Lord_Howe', '2027-10-02T00:00Z', ['10-02T15:30', '10-03T15:00']],
  ['@daily', 'Asia/Kathmandu', '2027-01-01T00:00Z', ['01-01T18:15']],
])('fires %s in %s after %s', (pattern, zone, from, expected) => {
  let at = Date.parse(from);
  const next = () => new Date((at = nextRun(pattern, zone, at))).toISOString().slice(5, 16);
  expect(expected.map(next)).toEqual(expected);
});

it.each([
  ['America/Santiago', '2027-04-04T03:00Z'],
  ['America/Santiago', '2027-09-05T04:00Z'],
  ['America/Havana', '2027-11-07T05:00Z'],
  ['America/Nuuk', '2027-03-28T01:00Z'],
  ['America/Nuuk', '2027-10-31T01:00Z'],
  ['Australia/Lord_Howe', '2027-04-03T15:00Z'],
  ['Antarctica/Troll', '2027-03-28T01:00Z'],
  ['Antarctica/Troll', '2027-10-31T01:00Z'],
])('fires each daily time once a day in %s around %s, however late it is asked', (zone, change) => {
  for (const time of ['0 0', '30 0', '45 1', '15 2', '0 23', '59 23']) {
    const next = (now) => nextRun(`${time} * * *`, zone, now);
    let at = next(Date.parse(change) - 3 * 1440 * MINUTE);
    for (let day = 0; day < 4; day++) {
      const following = next(at);
      expect(Math.abs((following - at) / MINUTE - 1440)).toBeLessThanOrEqual(120);
      for (const late of [10, 50, 110]) expect(next(at + late * MINUTE)).toBe(following);
      expect(next(following - 1)).toBe(following);
      at = following;
    }
  }
});
