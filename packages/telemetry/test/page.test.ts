import { silentLogger } from '@tenon/core/kit';
import { openTelemetry } from '@tenon/telemetry';
import { available } from '@tenon-tools/test-servers';
import { lintMetrics, prometheus } from '@tenon-tools/test-servers/prometheus';
import { afterEach, beforeEach, expect, test } from 'vitest';

const about = { description: 'A clash.' };
let telemetry, meter, warnings;
beforeEach(async () => {
  warnings = [];
  const logger = { ...silentLogger, warn: (line) => warnings.push(line) };
  telemetry = await openTelemetry({ metrics: { port: 0 } }, { logger });
  meter = telemetry.meter;
});
afterEach(() => telemetry.close());

/** The samples whose names begin with `own`, from a page that promtool can read. */
async function scrape() {
  const page = await (await fetch(telemetry.metricsUrl)).text();
  // It exits with 3 for a matter of style.
  if (available(prometheus)) expect(lintMetrics(page)).toMatch(/^$|^3:/);
  const own = page.split('\n').filter((line) => line.startsWith('own'));
  return own.map((line) => line.replace(/,?otel_scope_name="app"/, ''));
}

test.each([
  ['sum', true],
  ['sum', false],
  ['bucket', true],
  ['count', false],
])("a gauge that has the name of a histogram's %s (gauge first: %s)", async (part, isFirst) => {
  const makers = [
    () => meter.createGauge(`own-${part}`, about).record(77),
    () => meter.createHistogram('own', about).record(1),
  ];
  for (const make of isFirst ? makers : makers.reverse()) make();
  const samples = await scrape();
  if (isFirst) expect(samples).toEqual([`own_${part}{} 77`]);
  else expect(samples.join()).not.toContain(' 77');
  expect(warnings).toEqual([expect.stringContaining('/metrics')]);
});

test("a label's value cannot begin a heading", async () => {
  const counter = meter.createCounter('own', about);
  for (const end of ['\r', '\u2028', '\n']) counter.add(1, { note: `a${end}# HELP b c` });
  expect(await scrape()).toHaveLength(3);
});

test('counts that get the same labels are added up', async () => {
  const counter = meter.createCounter('own', about);
  const advice = { explicitBucketBoundaries: [2] };
  const sizes = meter.createHistogram('own.size', { ...about, advice });
  const spellings = [
    { 'a.z': 200, a_b: 'x' },
    { a_z: '200', a_b: 'x' },
    { a_z: 200, a_b: 'x', plan: undefined },
  ];
  for (const [i, labels] of spellings.entries()) {
    counter.add(i + 1, labels);
    sizes.record(i + 1, labels);
  }
  const labels = 'a_b="x",a_z="200"';
  const expected = [
    `own_total{${labels}} 6`,
    `own_size_count{${labels}} 3`,
    `own_size_sum{${labels}} 6`,
    `own_size_bucket{${labels},le="2"} 2`,
    `own_size_bucket{${labels},le="+Inf"} 3`,
  ];
  expect([await scrape(), await scrape(), warnings]).toEqual([expected, expected, []]);
});

test('values that were cut inside an emoji do not repeat a series', async () => {
  const counter = meter.createCounter('own', about);
  for (const note of ['a😀', 'a🤖']) counter.add(1, { note: note.slice(0, 2), whole: '😀' });
  expect(await scrape()).toEqual(['own_total{note="a\ufffd",whole="😀"} 2']);
});

test('two histograms with one name do not mix their buckets', async () => {
  for (const [name, bound] of Object.entries({ 'own.size': 1, own_size: 2 })) {
    const advice = { explicitBucketBoundaries: [bound] };
    meter.createHistogram(name, { ...about, advice }).record(1);
  }
  expect((await scrape()).join()).not.toContain('le="2"');
  expect(warnings).toHaveLength(1);
});

test('a callback that throws is logged, and costs only its own metric', async () => {
  meter.createObservableGauge('own.broken', about).addCallback(() => {
    throw new Error('no reading');
  });
  meter.createCounter('own', about).add(1);
  expect(await scrape()).toEqual(['own_total{} 1']);
  expect(warnings).toEqual([expect.stringContaining('no reading')]);
});
