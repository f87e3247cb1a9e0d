import { open, type FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf, parseSettings, TenonError, type OpenOptions } from '@tenon/core/kit';
import { instanceSettings, type JournalSettings } from './settings.js';

/** An example client, which appends to a file. Put your own in its place. */
export class Journal {
  constructor(
    readonly file: FileHandle,
    private readonly separator: string,
  ) {}

  write(entry: string): Promise<void> {
    return this.file.appendFile(entry + this.separator);
  }
}

/** Opens a journal with no injector. */
export async function openJournal(
  input: JournalSettings,
  options: OpenOptions = {},
): Promise<Journal> {
  const { name = 'the-name', root = '.' } = options;
  const { file, separator } = parseSettings(instanceSettings, input, name);
  try {
    return new Journal(await open(resolve(root, file), 'a'), separator);
  } catch (cause) {
    throw new TenonError('JOURNAL_UNAVAILABLE', `${name} cannot open: ${messageOf(cause)}`, {
      cause,
    });
  }
}
