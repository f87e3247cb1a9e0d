import { settingsOf } from '@tenon/core';
import { z } from 'zod';

export const settings = z.strictObject({ greeting: z.string().default('Hello') });

export class Greeter {
  static inject = [settingsOf(settings)] as const;
  constructor(private readonly settings: { greeting: string }) {}

  greet(name: string): string {
    return `${this.settings.greeting}, ${name}!`;
  }
}
