import { join, resolve } from 'node:path';
import { checkNesting, fail } from './errors.js';
import { isFile, type Files } from './files.js';
import { parseDotenv, type Variable } from './formats/dotenv.js';
import { nest, type Syntax } from './syntax.js';

/** Environment variables by name, as in `process.env`. */
export type Variables = Readonly<Record<string, string | undefined>>;

const camelCase = (name: string): string =>
  name.toLowerCase().replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** The real variables, laid over those of a `.env` file. */
export class Environment {
  readonly #variables = new Map<string, Variable>();
  /** What `.env` added. */
  readonly supplied: Record<string, string> = Object.create(null) as Record<string, string>;

  constructor(
    real: Variables,
    private readonly files: Files,
    readsDotenv: boolean,
  ) {
    for (const [name, value] of Object.entries(real)) {
      if (value !== undefined)
        this.#variables.set(name, { value, origin: { name, variable: true } });
    }
    const path = join(files.root, '.env');
    if (!readsDotenv || !isFile(path)) return;
    for (const [name, variable] of parseDotenv(files.read(path), '.env', files.warn)) {
      const forms = [name, `${name}_FILE`, name.replace(/_FILE$/, '')];
      if (forms.some((form) => Object.hasOwn(real, form) && real[form] !== undefined)) continue;
      this.#variables.set(name, variable);
      this.supplied[name] = variable.value;
    }
  }

  /** The variable `name`, or the contents of the file that `name_FILE` names. */
  get(name: string): Variable | undefined {
    const direct = this.#variables.get(name);
    const file = this.#variables.get(`${name}_FILE`);
    if (!file?.value) return direct;
    if (direct?.value)
      fail('CONFIG_CONFLICT', `Both ${name} and ${name}_FILE are set.`, file.origin, 'Unset one.');
    const text = this.files.read(resolve(this.files.root, file.value), file.origin);
    return { value: text.replace(/\n$/, ''), origin: { ...file.origin, secret: true } };
  }

  /** A layer for each variable such as `TENON_DB__DEFAULT__URL`. Longer paths come last, and win. */
  overrides(): Syntax[] {
    const names = new Set(this.#own().map((name) => name.replace(/(?<!_)_FILE$/, '')));
    return [...names].sort().flatMap((name) => {
      const variable = name.includes('__') && this.get(name);
      if (!variable) return [];
      const { value, origin } = variable;
      const path = name.slice('TENON_'.length).split('__').map(camelCase);
      checkNesting(path.length, origin);
      if (path.includes(''))
        fail(
          'CONFIG_SYNTAX',
          'A variable has an empty name between its double underscores.',
          origin,
        );
      return nest(path, { kind: 'scalar', value, origin }, origin, true);
    });
  }

  /** Variables that look like overrides, but set nothing. */
  strays(): string[] {
    return this.#own().filter((name) => !name.includes('__') && name !== 'TENON_MODE');
  }

  #own(): string[] {
    return [...this.#variables.keys()].filter((name) => name.startsWith('TENON_'));
  }
}
