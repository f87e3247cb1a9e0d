import { layout, messageOf, TenonError } from '../errors.js';
import { scrub } from '../secrets/scrub.js';
import { dependentsIn, faultRows } from '../wiring/chains.js';
import type { Node } from '../wiring/node.js';

const REFUSALS = {
  NOT_STARTED: [
    'has not been started',
    'Await start() first. It starts what the modules bind or need, less what "only" leaves out.',
  ],
  STOPPED: [
    'was asked for after stop',
    'Finish this work in an onDrain or onStop hook, or create a new injector.',
  ],
  NO_SCOPE: [
    'is scoped, and there is no current scope',
    'Use scope.get(...), or call this inside scope.run(...).',
  ],
  SCOPE_CLOSED: [
    'was asked for after its scope closed',
    'Take what you need from the scope before it closes.',
  ],
  SEED_NOT_SET: ['was not set in this scope', 'Call scope.set(key, value) first.'],
  CYCLE: [
    'was asked for while it was being built',
    'Call the provider later, not in a constructor.',
  ],
};

/** Marks the injector's own errors, which already carry a chain. */
class BuildError extends TenonError {}

/** `dependents` runs from the nearest one outward. */
export function refusal(code: keyof typeof REFUSALS, node: Node, dependents: Node[] = []): Error {
  const [what, hint] = REFUSALS[code];
  return new BuildError(
    code,
    layout(`${node.name} ${what}.`, [...faultRows(node, dependents), ['hint', hint]]),
  );
}

export function constructionFailure(cause: unknown, node: Node, dependents: Node[]): unknown {
  if (cause instanceof BuildError) return cause;
  const sentence = `${node.name} could not be built: ${scrub(messageOf(cause))}`;
  return new BuildError('CONSTRUCTION_FAILED', layout(sentence, faultRows(node, dependents)), {
    cause,
  });
}

export function startFailure(cause: unknown, node: Node, all: readonly Node[]): unknown {
  if (cause instanceof BuildError) return cause;
  // A module's own error names its instance, and a position inside that module would not help.
  const rows = cause instanceof TenonError ? [] : faultRows(node, dependentsIn(all)(node));
  return new BuildError(
    'START_FAILED',
    layout(`${node.name} failed to start: ${scrub(messageOf(cause))}`, rows),
    { cause },
  );
}

export type Failure = readonly [name: string, cause: unknown];

/** One error for every hook or disposer that failed. */
export function closeFailure(code: string, failures: readonly Failure[]): TenonError {
  const causes = failures.map(([, cause]) => cause);
  const lines = failures.map(
    ([name, cause]) => `${name} failed to stop: ${scrub(messageOf(cause))}`,
  );
  return new TenonError(code, lines.join('\n'), {
    cause: causes.length > 1 ? new AggregateError(causes) : causes[0],
  });
}
