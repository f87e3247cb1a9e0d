import { key, type Deps, type Key, type Token } from '../keys.js';

export interface CommandOption {
  readonly type: 'string' | 'boolean';
  readonly description: string;
}

export interface CommandInput {
  /** The words after the command's name. */
  readonly args: readonly string[];
  readonly options: Readonly<Record<string, string | boolean | undefined>>;
}

export interface CommandContext extends CommandInput {
  get<T>(key: Key<T>): T;
  print(line: string): void;
  /** Asks a yes-or-no question. With no terminal to ask on, the answer is no. */
  confirm(question: string): Promise<boolean>;
}

/**
 * A subcommand of `tenon`, added with `addTo(Command).toValue(...)`. A `TenonError` with the code
 * `USAGE` exits with 2, and any other error with 1.
 */
export interface Command {
  readonly name: string;
  readonly summary: string;
  /** What follows the name in the help, such as `status|up|down`. */
  readonly usage?: string;
  readonly options?: Readonly<Record<string, CommandOption>>;
  /** The keys to start before `run`. Nothing else is started. */
  needs(input: CommandInput): Deps;
  /** May give an exit code; it is 0 otherwise. */
  run(context: CommandContext): Promise<number | void>;
}
export const Command: Token<Command> = key('Command');
