import { TenonError } from '@tenon/core';
import type { Response as Received } from 'undici';

// Read ahead this far, so that a small body that no one reads still ends its call.
const AHEAD = { highWaterMark: 65_536 };

/** The call that a body belongs to. */
export interface Reading {
  readonly limit: number;
  onFailure(reject: (error: unknown) => void): void;
  fail(cause: unknown): void;
  end(): void;
}

const tooLarge = (limit: number): Error =>
  new TenonError('FETCH_TOO_LARGE', `the response is over maxResponseSize (${limit} bytes).`);

function limited(body: ReadableStream<Uint8Array>, reading: Reading): ReadableStream {
  const reader = body.getReader();
  let size = 0;
  return new ReadableStream(
    {
      type: 'bytes',
      start: (controller) => reading.onFailure((error) => controller.error(error)),
      async pull(controller) {
        try {
          const { done, value } = await reader.read();
          if (done) {
            reading.end();
            controller.close();
            controller.byobRequest?.respond(0);
          } else if ((size += value.length) > reading.limit) throw tooLarge(reading.limit);
          else controller.enqueue(value);
        } catch (cause) {
          reading.fail(cause);
        }
      },
      cancel: () => reading.end(),
    },
    AHEAD,
  );
}

// `fetch` cancels an unread stream once the response that it came in has been collected.
const OWNER = Symbol('owner');
const { clone } = Response.prototype;

/** A global `Response`, with what its constructor does not take. */
class Fetched extends Response {
  override readonly type = 'basic';
  override readonly url: string;
  override readonly redirected: boolean;
  override readonly status: number;
  override readonly statusText: string;

  constructor(body: ReadableStream | null, like: Received | Fetched, owner: object = like) {
    super(body, { status: Math.min(like.status, 599), headers: [] });
    for (const [name, value] of like.headers) this.headers.append(name, value);
    this.url = like.url;
    this.redirected = like.redirected;
    this.status = like.status;
    this.statusText = like.statusText;
    if (body) Object.assign(body, { [OWNER]: owner });
  }

  override readonly clone = (): Response => {
    const copy = clone.call(this);
    return new Fetched(copy.body, this, copy);
  };
}

/** The global `Response` for undici's, with its body under the call's limit and deadline. */
export function responseOf(received: Received, isComplete: boolean, reading: Reading): Response {
  const { body, headers } = received;
  const length = headers.get('content-length');
  if (body && Number(length) > reading.limit) throw tooLarge(reading.limit);
  // Nothing more can befall a body that is here whole, and has no encoding to undo.
  const isSettled = !body || (isComplete && length !== null && !headers.has('content-encoding'));
  const response = new Fetched(isSettled ? body : limited(body, reading), received);
  if (isSettled) reading.end();
  return response;
}
