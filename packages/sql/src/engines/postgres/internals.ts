// Every reach past pg's documented API. `checkInternals` proves at each connect that it is there.
import type { Client, Connection, Query } from 'pg';
import { assertInternals } from '../driver.js';
import type { PostgresWatch } from './watch.js';

/** What pg's client has, and its types leave out. */
interface Untyped {
  readonly readyForQuery: boolean;
  readonly processID: number;
  _getActiveQuery?(): { text?: string } | null;
  /** The same, in an older pg. */
  readonly activeQuery?: { text?: string } | null;
}

const inside = (client: Client): Untyped => client as unknown as Untyped;

export function checkInternals(client: Client, { prototype }: typeof Query): void {
  const { connection } = client;
  const sends = (['parse', 'bind', 'describe', 'execute', 'sync'] as const).every(
    (name) => connection?.[name],
  );
  assertInternals('pg', {
    connection: sends && connection.stream,
    processID: 'processID' in client,
    activeQuery: '_getActiveQuery' in client || 'activeQuery' in client,
    'Query.handleDataRow': 'handleDataRow' in prototype,
    'Query.handleCommandComplete': 'handleCommandComplete' in prototype,
  });
}

/** pg has these only once it has connected. */
export const checkConnected = (client: Client, watch: PostgresWatch): void =>
  assertInternals('pg', { readyForQuery: 'readyForQuery' in client && watch.heard });

export const isAnswering = (client: Client): boolean => !inside(client).readyForQuery;
export const processIdOf = (client: Client): number => inside(client).processID;
export const destroySocket = (client: Client): void => void client.connection.stream.destroy();

export function runningText(client: Client): string {
  const own = inside(client);
  return (own._getActiveQuery ? own._getActiveQuery() : own.activeQuery)?.text ?? '';
}

/** Call before `connect`, so that the state is known by the time that a query's callback runs. */
export function follow(
  { connection }: Client,
  watch: PostgresWatch,
  onComplete: (tag: string) => void,
): void {
  connection
    .on('readyForQuery', ({ status }) => watch.ready(status))
    .on('parameterStatus', ({ parameterName }) => watch.reported(parameterName))
    .on('errorMessage', () => watch.undos++)
    .on('commandComplete', ({ text }) => onComplete(text));
}

/** pg refuses a copy's data, but the server then waits for a Sync that pg sent too early. */
export function endCopies({ connection }: Client, isStuck: () => boolean): void {
  connection.on('copyInResponse', () => isStuck() && connection.sync());
}

/** Makes a query only parse its text, and put the type of each parameter in `found`. */
export function asDescription(
  query: Query,
  text: string,
  types: readonly number[],
  found: number[],
): Query {
  query.submit = (connection: Connection) => {
    const note = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => {
      for (const oid of dataTypeIDs) found.push(oid);
    };
    connection
      .on('parameterDescription', note)
      .prependOnceListener('readyForQuery', () => connection.off('parameterDescription', note));
    connection.parse({ name: '', text, types: types as never }, true);
    connection.describe({ type: 'S' }, true);
    connection.sync();
  };
  return query;
}

/** The methods by which pg hands a query its answers. */
interface Handlers {
  handleDataRow?(): void;
  handleCommandComplete?(): void;
}

/**
 * Sends `prelude` ahead of an extended query, before the same Sync. The two then share a
 * transaction, so a pooler keeps them on one connection, and it costs no round trip.
 */
export function withPrelude(query: Query, prelude: string): Query {
  const submit = query.submit.bind(query);
  const handlers = query as Handlers;
  // These hide the query's own methods until the prelude has been answered.
  handlers.handleDataRow = () => {};
  handlers.handleCommandComplete = () => {
    delete handlers.handleDataRow;
    delete handlers.handleCommandComplete;
  };
  query.submit = (connection: Connection) => {
    connection.stream.cork();
    try {
      connection.parse({ name: '', text: prelude, types: [] }, true);
      connection.bind({}, true);
      connection.execute({}, true);
      return submit(connection);
    } finally {
      connection.stream.uncork();
    }
  };
  return query;
}

/** pg uses channel binding where it is offered, but would also log in without. */
export function requireChannelBinding({ connection }: Client): void {
  let bound = false;
  const refuse = (): void =>
    void connection.stream.destroy(new Error('the server does not offer channel binding'));
  connection
    .on('authenticationCleartextPassword', refuse)
    .on('authenticationMD5Password', refuse)
    .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
    })
    .on('authenticationSASLFinal', () => (bound = true))
    .on('authenticationOk', () => bound || refuse());
}
