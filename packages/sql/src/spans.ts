import { DB_METRICS, observer, type Attributes, type Span } from '@tenon/core/kit';
import type { Source } from './pool/source.js';
import { isEmbedded } from './url/engines.js';
import { readUrl } from './url/read.js';
import { outlineOf } from './text/outline.js';

const described = new WeakMap<Source, Attributes>();

function labelsOf(source: Source): Attributes {
  if (!described.has(source)) {
    const { name, driver, settings } = source;
    const { host, port, database } = isEmbedded(settings.url) ? {} : readUrl(settings.url).driver;
    described.set(source, {
      'db.system.name': driver.system,
      'db.namespace': database as string | undefined,
      'server.address': host as string | undefined,
      'server.port': port ? Number(port) : undefined,
      'tenon.instance': name,
    });
  }
  return { ...described.get(source) };
}

/** It covers the wait for a connection too. */
export function statementSpan(source: Source, statement: string): Span | undefined {
  const watching = observer();
  if (!watching) return undefined;
  const { dialect, system } = source.driver;
  const { text, verb, table } = outlineOf(statement, dialect);
  const summary = verb && table ? `${verb} ${table}` : verb;
  const labels = labelsOf(source);
  labels['db.operation.name'] = verb;
  return watching.begin({
    name: summary ?? system,
    kind: 'client',
    duration: DB_METRICS.duration,
    labels,
    attributes: { 'db.query.text': text, 'db.query.summary': summary },
  });
}

export const transactionSpan = (source: Source): Span | undefined =>
  observer()?.begin({ name: 'transaction', labels: labelsOf(source) });
