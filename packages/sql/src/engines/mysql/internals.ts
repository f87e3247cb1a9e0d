// Every reach past mysql2's documented API. `checkInternals` proves at each connect that it is there.
import type { Socket } from 'node:net';
import type { Connection } from 'mysql2';
import { assertInternals } from '../driver.js';

/** What mysql2's connection has, and its types leave out. */
interface Untyped {
  /** The flags of the server's latest answer. An error carries none. */
  readonly serverStatus: number;
  readonly stream: Socket & { _host?: string | undefined };
  readonly _command: unknown;
  addCommand(command: { sql?: string; query?: string }): unknown;
}

const IN_TRANSACTION = 1;
const inside = (native: Connection): Untyped => native as unknown as Untyped;

export function checkInternals(native: Connection): void {
  const { serverStatus, stream, addCommand } = inside(native);
  assertInternals('mysql2', {
    serverStatus: typeof serverStatus === 'number',
    stream,
    addCommand,
    _command: '_command' in native,
  });
}

export const inTransaction = (native: Connection): boolean =>
  !!(inside(native).serverStatus & IN_TRANSACTION);
export const isAnswering = (native: Connection): boolean => !!inside(native)._command;

/** mysql2's `destroy` only half-closes it, and tells no waiting query. */
export const destroySocket = (native: Connection): void => void inside(native).stream.destroy();

/** Call before the handshake, to have the certificate's name checked as `verifyIdentity` says. */
export function holdToHost(native: Connection, verifyIdentity: boolean | undefined): void {
  // A profile is given by its name, which leaves no place for options.
  if (verifyIdentity !== undefined)
    native.config.ssl = { ...(native.config.ssl as object), verifyIdentity };
  // For an IP address mysql2 gives TLS no name, so the certificate would be held to "localhost".
  inside(native).stream._host ??= native.config.host;
}

/** Tells of each command before it is queued, and whether it makes the session a new one. */
export function onCommand(native: Connection, tell: (text: string, resets: boolean) => void): void {
  const add = inside(native).addCommand.bind(native);
  inside(native).addCommand = (command) => {
    const kind = command.constructor.name;
    if (kind !== 'CloseStatement')
      tell(command.sql ?? command.query ?? '', kind === 'ChangeUser' || kind === 'ResetConnection');
    return add(command);
  };
}

/** mysql2 keeps a statement for each way of asking for rows. */
export function unprepare(native: Connection, sql: string): void {
  for (const rowsAsArray of [undefined, false, true])
    native.unprepare({ sql, rowsAsArray } as never);
}

export const columnsOf = (statement: object): string[] =>
  (statement as { columns: { name: string }[] }).columns.map(({ name }) => name);
