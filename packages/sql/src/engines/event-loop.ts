import timers from 'node:timers';

// An embedded engine answers without any I/O, so statements that await each other would never let
// a timer, a socket or a signal have its turn. They get a slice of time, and then wait for the loop.

const SLICE_MS = 4;
// Kept from before a test could replace it with a fake, for which a statement would wait for ever.
const { setImmediate } = timers;

let turn: Promise<void> | undefined;
let sliceEnd = 0;

/** Resolves when the event loop next comes round. */
export function nextTurn(): Promise<void> {
  if (turn) return turn;
  sliceEnd = performance.now() + SLICE_MS;
  return (turn = new Promise((resolve) => {
    setImmediate(() => {
      turn = undefined;
      resolve();
    });
  }));
}

/** Gives a promise to wait for if statements have used up their slice since the loop last turned. */
export function turnIfDue(): Promise<void> | undefined {
  const next = nextTurn();
  return performance.now() < sliceEnd ? undefined : next;
}
