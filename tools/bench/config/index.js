import { rmSync } from 'node:fs';
import { folderWith } from '@tenon-tools/test-servers';
import { loadConfig } from '@tenon/config';
import { interleave, table, verdict } from '../harness.js';

const FORMATS = {
  conf: [
    (i) => `s.k${i} { url = "pg://"\${host}"/${i}", tags = [a, b] }\nall += ${i}\n`,
    'host = h\n',
    '',
  ],
  yaml: [(i) => `k${i}: { url: "pg://\${host}/${i}", tags: [a, b] }\n`, 'host: h\n', ''],
  json: [
    (i) => `"k${i}": { "url": "pg://\${host}/${i}", "tags": ["a", "b"] },\n`,
    '{\n',
    '"host": "h" }',
  ],
};

for (const [extension, [entry, head, tail]] of Object.entries(FORMATS)) {
  const roots = [100_000, 1_000_000].map((bytes) => {
    let text = head;
    for (let i = 0; text.length < bytes; i++) text += entry(i);
    return folderWith({ [`conf/application.${extension}`]: text + tail });
  });
  // Ten small loads to one large, so that both pay for the same amount of garbage.
  const timing = (root, loads) => async () => {
    globalThis.gc();
    const began = performance.now();
    for (let i = 0; i < loads; i++) await loadConfig({ root, env: {} });
    return (performance.now() - began) / loads;
  };
  const times = await interleave(
    { '100 kB': timing(roots[0], 10), '1 MB': timing(roots[1], 1) },
    7,
  );
  table(`Loading application.${extension}`, 'ms', times);
  verdict('time for ten times the size', times['1 MB'] / times['100 kB'], 15, { atMost: true });
  for (const root of roots) rmSync(root, { recursive: true });
}
