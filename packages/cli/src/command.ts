import { TenonError, type Mode } from '@tenon/core';
import type { Command, CommandInput } from '@tenon/core/kit';

/** Which app a command is about. */
export interface Target {
  readonly root: string;
  readonly mode: Mode | undefined;
}

/** A command of the CLI itself, or a module's command made to look like one. */
export interface CliCommand extends Pick<Command, 'name' | 'summary' | 'usage' | 'options'> {
  run(input: CommandInput, target: Target): Promise<number | void>;
}

export const usageError = (message: string): TenonError =>
  new TenonError('USAGE', `${message}\nRun "tenon --help" for the usage.`);
