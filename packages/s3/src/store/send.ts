import { Readable } from 'node:stream';
import type { S3Client } from '@aws-sdk/client-s3';
import type { DriverCall } from '@tenon/storage';

type Handler<Output> = (args: never) => Promise<{ output: Output }>;
interface Command<Output> {
  resolveMiddleware(...args: never[]): Handler<Output>;
}
/** A resolved chain is bound to one signal, so it has its own, and is dropped once aborted. */
interface Chain {
  readonly controller: AbortController;
  handler?: Handler<never>;
}

export type Abortable = Pick<DriverCall, 'onAbort'>;
export type Send = <Output>(command: Command<Output>, call: Abortable) => Promise<Output>;

const MAX_IDLE = 64;
const CHANGES = ['add', 'addRelativeTo', 'remove', 'removeByTag'] as const;

/**
 * `client.send`, for the calls that small objects make. The SDK sorts its middleware anew for each
 * command, which is much of the cost of one, and its own cache is off for a call with a signal.
 * Here each resolved chain is kept, and lent to one call at a time.
 */
export function senderOf(client: S3Client): Send {
  let idle = new Map<unknown, Chain[]>();
  // Middleware that is added later must apply to the next call. A fake client may have no stack.
  const stack = client.middlewareStack as unknown as Record<
    string,
    (...args: unknown[]) => unknown
  >;
  for (const name of stack ? CHANGES : []) {
    const change = stack[name]!;
    stack[name] = (...args) => {
      idle = new Map();
      return change(...args);
    };
  }

  return async <Output>(command: Command<Output>, call: Abortable) => {
    const Kind = command.constructor as new (input: object) => Command<never>;
    const chains = idle.get(Kind) ?? idle.set(Kind, []).get(Kind)!;
    const chain = chains.pop() ?? { controller: new AbortController() };
    // Resolved from a blank command, since a chain holds on to its command and to the body in it.
    command.resolveMiddleware = (...args) =>
      (chain.handler ??= new Kind({}).resolveMiddleware(...args));

    const abortSignal = chain.controller.signal;

    const giveBack = (): void => {
      if (!abortSignal.aborted && chains.length < MAX_IDLE) chains.push(chain);
    };
    let running = true;
    call.onAbort((reason) => running && chain.controller.abort(reason));
    try {
      const output = (await client.send(command as never, { abortSignal })) as { Body?: unknown };
      // Until a body ends, an abort of the chain's next call would end it too.
      if (output?.Body instanceof Readable) output.Body.once('close', giveBack);
      else giveBack();
      return output as Output;
    } finally {
      running = false;
    }
  };
}
