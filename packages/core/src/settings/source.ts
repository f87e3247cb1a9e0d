/** What a config loader knows about its values. `loadConfig` returns one. */
export interface ConfigSource {
  /** The file and line, or the variable, that set a path. */
  originOf(path: readonly string[]): string | undefined;
  /** A number as it was written, for a setting that wants text. */
  textOf?(path: readonly string[]): string | undefined;
  /** Whether the value was read from a secret file. */
  isSecret?(path: readonly string[]): boolean;
  /** Whether the value is text whatever it means, as a variable's or a `.properties` file's is. */
  isUntyped?(path: readonly string[]): boolean;
  /** Whether the last key came from a variable's name, which has no case. */
  isCaseless?(path: readonly string[]): boolean;
  /** How strong the layer is that set exactly these keys. It decides between `a.b` and `a: b`. */
  rankOf?(path: readonly string[]): number;
}

/** What is left of a name when a variable spells it. */
export const fold = (name: string): string => name.replace(/[-_]/g, '').toLowerCase();

export const valueAt = (tree: unknown, path: readonly string[]): unknown =>
  path.reduce(
    (at, name) => (Object.hasOwn(Object(at), name) ? Reflect.get(Object(at), name) : undefined),
    tree,
  );

/** What `source` knows of `described`, for just those values that `config` has in common with it. */
export function narrowed(source: ConfigSource, described: unknown, config: unknown): ConfigSource {
  const at = (path: readonly string[]): ConfigSource | undefined =>
    valueAt(config, path) === valueAt(described, path) ? source : undefined;
  return {
    originOf: (path) => at(path)?.originOf(path),
    textOf: (path) => at(path)?.textOf?.(path),
    isSecret: (path) => !!at(path)?.isSecret?.(path),
    isUntyped: (path) => !!at(path)?.isUntyped?.(path),
    isCaseless: (path) => !!at(path)?.isCaseless?.(path),
    rankOf: (path) => at(path)?.rankOf?.(path) ?? 0,
  };
}
