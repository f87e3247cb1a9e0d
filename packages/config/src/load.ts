import { join, resolve } from 'node:path';
import { Environment, type Variables } from './environment.js';
import { checkNesting, ConfigError, fail, placeOf } from './errors.js';
import { EXTENSIONS, Files, isFile, objectIn } from './files.js';
import { documentsFor } from './formats/profiles.js';
import { MODES, type Mode } from './mode.js';
import { Resolver } from './resolver.js';
import type { Found } from './spellings.js';
import type { ConfigTree, Syntax } from './syntax.js';
import { reportUnread } from './unread.js';

/** Dotted text, or the names themselves where one holds a dot. */
type Path = string | readonly string[];

/** Where `loadConfig` reads from. */
export interface LoadOptions {
  /** The folder that holds `conf/` and `.env`; the current one by default. */
  root?: string | undefined;
  /** By default `TENON_MODE`, or else what `NODE_ENV` implies. */
  mode?: Mode | undefined;
  /** `process.env` by default. */
  env?: Variables | undefined;
  /** The strongest layer. */
  config?: object | undefined;
}

/** The merged config, and where each part of it came from. */
export interface LoadedConfig {
  /** All layers as one tree, before any schema has converted or checked it. */
  readonly values: ConfigTree;
  /** The one that was asked for, or that the environment implies. */
  readonly mode: Mode;
  /** The variables that `.env` supplied. */
  readonly dotenv: Readonly<Record<string, string>>;
  /** Variables, lines and files that look meant for the app, but set nothing. */
  readonly warnings: readonly string[];
  /** The `file:line` or the variable that set a path, or else its nearest parent. */
  originOf(path: Path): string | undefined;
  /** Whether a layer sets a path, or sets text above it that a schema may read as a whole object. */
  isSet(path: Path): boolean;
  /** A number as it was written. */
  textOf(path: Path): string | undefined;
  /** Whether the value was read from a secret file. */
  isSecret(path: Path): boolean;
  /** Whether the value is text whatever it means, as a variable's or a `.properties` file's is. */
  isUntyped?(path: Path): boolean;
  /** Whether the last key is known only from a variable's name, which has no case. */
  isCaseless(path: Path): boolean;
  /** How strong the layer is that set exactly these keys. It decides between `a.b` and `a: b`. */
  rankOf(path: readonly string[]): number;
  /** Whether a substitution uses this top-level key. */
  isReferenced(name: string): boolean;
}

function modeOf(environment: Environment): Mode {
  const asked = environment.get('TENON_MODE');
  if (!asked?.value) return MODES.get(environment.get('NODE_ENV')?.value) ?? 'dev';
  return (
    MODES.get(asked.value) ??
    fail('INVALID_MODE', `The mode must be dev, test or prod, not "${asked.value}".`, asked.origin)
  );
}

async function layerIn(files: Files, stem: string, mode: Mode): Promise<Syntax[]> {
  const paths = EXTENSIONS.map((extension) =>
    join(files.root, 'conf', `${stem}.${extension}`),
  ).filter(isFile);
  const names = paths.map((path) => files.nameOf(path));
  if (paths.length > 1)
    fail('CONFIG_CONFLICT', `${names.join(' and ')} both exist.`, undefined, 'Keep one of them.');
  const [[path], [name]] = [paths, names];
  if (!path || !name) return [];
  const text = files.read(path);
  if (text.startsWith('```'))
    fail(
      'CONFIG_SYNTAX',
      'The file starts with a Markdown code fence.',
      { name, line: 1 },
      'Remove the ``` lines.',
    );
  if (!/\.ya?ml$/.test(path)) return [objectIn(files.parse(text, path), name)];
  const { parseYaml } = await import('./formats/yaml.js');
  const documents = parseYaml(text, name).map((document) => objectIn(document, name));
  return documentsFor(documents, mode, files.warn);
}

function fromCode(value: unknown, depth = 0): Syntax {
  const origin = { name: 'code' };
  checkNesting(depth, origin);
  if (Array.isArray(value))
    return { kind: 'list', items: value.map((item) => fromCode(item, depth + 1)), origin };
  const isPlain =
    Object(value) === value && [Object.prototype, null].includes(Object.getPrototypeOf(value));
  if (!isPlain) return { kind: 'scalar', value, origin };
  const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
  return {
    kind: 'fields',
    fields: entries.map(([name, item]) => [name, fromCode(item, depth + 1)]),
    origin,
  };
}

/**
 * Reads `conf/application.*`, the mode's file, the environment and `config`, weakest first.
 *
 * @example
 * ```ts
 * const { values, originOf } = await loadConfig({ mode: 'prod' });
 * ```
 */
export async function loadConfig(options: LoadOptions = {}): Promise<LoadedConfig> {
  const files = new Files(resolve(options.root ?? '.'));
  const environment = new Environment(options.env ?? process.env, files, true);
  const mode = options.mode ?? modeOf(environment);
  const layers = [
    ...(await layerIn(files, 'application', mode)),
    ...(await layerIn(files, `application.${mode}`, mode)),
    ...environment.overrides(),
    fromCode({ ...options.config }),
  ];
  const resolver = new Resolver(layers, environment, files);
  const { spellings, referenced } = resolver;
  const review = (): string[] => {
    reportUnread(files, mode, environment.get('NODE_ENV')?.value);
    return [...files.warnings];
  };
  let values: ConfigTree;
  try {
    values = resolver.tree() as ConfigTree;
  } catch (error) {
    // A file or a line that was passed over is often why a substitution has no value.
    throw error instanceof ConfigError ? new ConfigError(error.problems, review()) : error;
  }
  const namesOf = (path: Path): readonly string[] =>
    typeof path === 'string' ? path.split('.') : path;
  const at = (path: Path): Found | undefined => spellings.strongest(namesOf(path), true);
  const nearest = (names: readonly string[]): Found | undefined =>
    names.length ? (at(names) ?? nearest(names.slice(0, -1))) : undefined;

  return {
    values,
    mode,
    dotenv: environment.supplied,
    warnings: environment
      .strays()
      .filter((name) => !referenced.has(name.replace(/_FILE$/, '')))
      .map(
        (name) =>
          `${name} sets nothing. Join the names of a path with two underscores, as in TENON_HTTP__PORT.`,
      )
      .concat(review()),
    originOf(path) {
      const found = nearest(namesOf(path));
      return found && placeOf(found.value.origin);
    },
    isSet: (path) => !!at(path) || nearest(namesOf(path))?.value.kind === 'scalar',
    textOf(path) {
      const value = at(path)?.value;
      return value?.kind === 'scalar' ? value.text : undefined;
    },
    isSecret(path) {
      const value = nearest(namesOf(path))?.value;
      return value?.kind === 'scalar' && value.origin.secret === true;
    },
    isUntyped(path) {
      const origin = nearest(namesOf(path))?.value?.origin;
      return !!origin && (origin.variable ?? origin.name.endsWith('.properties'));
    },
    isCaseless: (path) => spellings.exact(namesOf(path))?.slot.caseless === true,
    rankOf(path) {
      const found = spellings.exact(path);
      return found ? spellings.rank(found.slot) : 0;
    },
    isReferenced: (name) => referenced.has(name),
  };
}
