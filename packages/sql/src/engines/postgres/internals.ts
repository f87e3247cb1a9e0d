import type { Connection, Query } from 'pg';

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
