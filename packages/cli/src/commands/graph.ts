import { writeFile } from 'node:fs/promises';
import type { Graph } from '@tenon/core';
import { usageError, type CliCommand } from '../command.js';
import { toDot } from '../graph/dot.js';
import { toHtml, toSvg } from '../graph/html.js';
import { toMermaid } from '../graph/mermaid.js';
import { loadApp } from '../load.js';

const FORMATS = new Map<unknown, (graph: Graph) => string | Promise<string>>(
  Object.entries({
    dot: toDot,
    mermaid: toMermaid,
    json: (graph: Graph) => JSON.stringify(graph, null, 2),
    html: toHtml,
    svg: toSvg,
  }),
);

export const graph: CliCommand = {
  name: 'graph',
  summary: 'Draw the bindings and what each needs',
  options: {
    format: { type: 'string', description: 'dot (the default), mermaid, json, html or svg' },
    out: { type: 'string', description: 'Write to this file instead of standard output' },
  },
  async run({ options }, target) {
    const render = FORMATS.get(options.format ?? 'dot');
    if (!render) throw usageError(`--format must be one of ${[...FORMATS.keys()].join(', ')}.`);
    const text = await render((await loadApp(target)).injector.graph());
    if (options.out) await writeFile(String(options.out), `${text}\n`);
    else console.log(text);
  },
};
