/** Text that is the same for two lists of column values only if the values are. */
export const identityOf = (values: readonly unknown[]): string =>
  JSON.stringify(values, (_, value: unknown) =>
    typeof value === 'bigint' ? { bigint: String(value) } : value,
  );
