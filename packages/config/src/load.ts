import { join, resolve } from 'node:path';
import { Environment, type Variables } from './environment.js';
import { checkNesting, fail, placeOf } from './errors.js';
import { Files, isFile, objectIn } from './files.js';
import { Resolver } from './resolver.js';
import type { ConfigTree, Syntax } from './syntax.js';

type Mode = 'dev' | 'test' | 'prod';
/** Dotted text, or the names themselves where one holds a dot. */
type Path = string | readonly string[];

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

export interface LoadedConfig {
  readonly values: ConfigTree;
  readonly mode: Mode;
  /** The variables that `.env` supplied. */
  readonly dotenv: Readonly<Record<string, string>>;
  readonly warnings: readonly string[];
  /** The `file:line` or the variable that set a path, or else its nearest parent. */
  originOf(path: Path): string | undefined;
  /** A number as it was written. */
  textOf(path: Path): string | undefined;
  /** Whether the value was read from a secret file. */
  isSecret(path: Path): boolean;
  /** Whether the last key is known only from a variable's name, which has no case. */
  isCaseless(path: Path): boolean;
  /** Whether a substitution uses this top-level key. */
  isReferenced(name: string): boolean;
}

const MODES = new Map<string | undefined, Mode>([
  ['dev', 'dev'],
  ['development', 'dev'],
  ['test', 'test'],
  ['prod', 'prod'],
  ['production', 'prod'],
]);

function modeOf(environment: Environment): Mode {
  const asked = environment.get('TENON_MODE');
  if (!asked?.value) return MODES.get(environment.get('NODE_ENV')?.value) ?? 'dev';
  return (
    MODES.get(asked.value) ??
    fail('INVALID_MODE', `The mode must be dev, test or prod, not "${asked.value}".`, asked.origin)
  );
}

async function layerIn(files: Files, stem: string): Promise<Syntax[]> {
  const paths = ['conf', 'yaml', 'yml', 'json']
    .map((extension) => join(files.root, 'conf', `${stem}.${extension}`))
    .filter(isFile);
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
  const isYaml = /\.ya?ml$/.test(path);
  return [
    objectIn(
      isYaml ? (await import('./formats/yaml.js')).parseYaml(text, name) : files.parse(text, path),
      name,
    ),
  ];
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

/** Reads `conf/application.*`, the mode's file, the environment and `config`, weakest first. */
export async function loadConfig(options: LoadOptions = {}): Promise<LoadedConfig> {
  const files = new Files(resolve(options.root ?? '.'));
  const environment = new Environment(options.env ?? process.env, files, true);
  const mode = options.mode ?? modeOf(environment);
  const layers = [
    ...(await layerIn(files, 'application')),
    ...(await layerIn(files, `application.${mode}`)),
    ...environment.overrides(),
    fromCode({ ...options.config }),
  ];
  const resolver = new Resolver(layers, environment, files.bytes);
  const values = resolver.tree() as ConfigTree;
  const namesOf = (path: Path): readonly string[] =>
    typeof path === 'string' ? path.split('.') : path;
  const nearest = (names: readonly string[]): ReturnType<Resolver['at']> =>
    names.length ? (resolver.at(names) ?? nearest(names.slice(0, -1))) : undefined;

  return {
    values,
    mode,
    dotenv: environment.supplied,
    warnings: environment
      .strays()
      .filter((name) => !resolver.referenced.has(name.replace(/_FILE$/, '')))
      .map(
        (name) =>
          `${name} sets nothing. Join the names of a path with two underscores, as in TENON_HTTP__PORT.`,
      ),
    originOf(path) {
      const found = nearest(namesOf(path));
      return found && placeOf(found.value.origin);
    },
    textOf(path) {
      const value = resolver.at(namesOf(path))?.value;
      return value?.kind === 'scalar' ? value.text : undefined;
    },
    isSecret(path) {
      const value = nearest(namesOf(path))?.value;
      return value?.kind === 'scalar' && value.origin.secret === true;
    },
    isCaseless: (path) => resolver.at(namesOf(path))?.slot.caseless === true,
    isReferenced: (name) => resolver.referenced.has(name),
  };
}
