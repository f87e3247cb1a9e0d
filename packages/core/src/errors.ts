/** An error with a stable `code`. Tenon's modules throw it too. */
export class TenonError extends Error {
  override name = 'TenonError';
  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export interface Problem {
  readonly code: string;
  /** What is wrong, then a line each for the chain, the place and a hint. */
  readonly message: string;
  readonly cause?: unknown;
}

/** All that is wrong with the modules and their settings. Its `code` is the first problem's. */
export class WiringError extends TenonError {
  override name = 'WiringError';
  constructor(readonly problems: readonly Problem[]) {
    const list = problems.map(({ code, message }, i) => `\n\n${i + 1}) ${code}  ${message}`);
    const count = `${list.length} problem${list.length === 1 ? '' : 's'}`;
    super(problems[0]?.code ?? 'WIRING', `${count} in the wiring${list.join('')}`);
  }
}

export type Row = readonly [label: string, text: string | undefined];

/** A sentence with labelled lines below it. Rows with no text are left out. */
export function layout(sentence: string, rows: readonly Row[]): string {
  return rows.reduce(
    (all, [label, text]) => (text ? `${all}\n   ${label.padEnd(11)}${text}` : all),
    sentence,
  );
}

export const problem = (code: string, sentence: string, ...rows: Row[]): Problem => ({
  code,
  message: layout(sentence, rows),
});

/** The text of anything thrown. Node's failed connects are aggregates with no message. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.message || (error as AggregateError).errors?.map(messageOf).join('; ') || error.name;
}
