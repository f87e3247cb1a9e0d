export const LIMITS = {
  /** Bytes of all files together, counting a file each time that it is included. */
  bytes: 8 * 2 ** 20,
  files: 1000,
  nesting: 100,
  /** Substitutions that wait on one another. */
  chain: 250,
  /** Values that substitutions and aliases may add to those that are written out. */
  addedValues: 250_000,
  /** Characters that concatenation may produce in all. */
  joinedText: 16 * 2 ** 20,
} as const;
