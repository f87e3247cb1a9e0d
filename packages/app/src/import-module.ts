import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Module, Problem } from '@tenon/core';
import { messageOf, nearest, problem, scrub } from '@tenon/core/kit';
import { KNOWN } from './known.js';

export interface Importer {
  readonly root: string;
  readonly importFile?: ((path: string) => Promise<unknown>) | undefined;
}

const isPath = (name: string): boolean => name.startsWith('.') || isAbsolute(name);
const packageOf = (name: string): string => name.split('/', name.startsWith('@') ? 2 : 1).join('/');

async function locate(name: string, root: string): Promise<string | undefined> {
  if (isPath(name)) {
    const path = resolve(root, name);
    return existsSync(path) ? pathToFileURL(path).href : undefined;
  }
  const from = pathToFileURL(join(root, 'package.json')).href;
  if (KNOWN.has(name)) {
    // Inside the all-in-one `tenon` package, the modules are beside this one and not the app.
    for (const parent of [from, import.meta.url]) {
      try {
        return pathToFileURL(createRequire(parent).resolve(name)).href;
      } catch {
        continue;
      }
    }
    return undefined;
  }
  // Node cannot yet resolve an import from a folder of our choosing.
  const resolver = await import('import-meta-resolve');
  try {
    return resolver.resolve(name, from);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

function notFound(name: string, origin: string | undefined): Problem {
  const near = !KNOWN.has(name) && nearest(name, KNOWN.keys());
  const [sentence, hint] = isPath(name)
    ? [
        `The module file ${name} does not exist.`,
        'Check the path, and build the app first if it is compiled.',
      ]
    : [
        `The module ${name} is not installed.`,
        `${near ? `Did you mean "${near}"? If not, run` : 'Run'}: npm install ${packageOf(name)}`,
      ];
  return problem('MODULE_NOT_FOUND', sentence, ['set at', origin], ['hint', hint]);
}

function loadFailure(
  name: string,
  cause: unknown,
  root: string,
  origin: string | undefined,
): Problem {
  const message = scrub(messageOf(cause));
  const frame = /(file:\/\/\S+?):(\d+)/.exec(String((cause as Error | undefined)?.stack));
  const place = frame ? `${relative(root, fileURLToPath(frame[1]!))}:${frame[2]}` : undefined;
  const circular = cause instanceof ReferenceError && message.includes('before initialization');
  const absent = /^Cannot find package '([^']+)'/.exec(message)?.[1];
  const hint = circular
    ? 'Two files import each other, or a class is used above its definition. Use "static get inject()" or @injectable(() => [...]).'
    : absent && `Run: npm install ${absent}`;
  const sentence = `The module ${name} failed to load: ${message}`;
  const code = circular ? 'CIRCULAR_IMPORT' : 'MODULE_LOAD_FAILED';
  return {
    ...problem(code, sentence, ['thrown at', place], ['set at', origin], ['hint', hint]),
    cause,
  };
}

/** Imports an enabled name from `root`. Gives its default export, or the reason there is none. */
export async function importModule(
  name: string,
  { root, importFile }: Importer,
  origin: string | undefined,
): Promise<Module | Problem> {
  try {
    const url = await locate(name, root);
    if (!url) return notFound(name, origin);
    const loading = importFile && isPath(name) ? importFile(fileURLToPath(url)) : import(url);
    const { default: found } = (await loading) as {
      default?: Partial<Module> & { default?: Module };
    };
    // CommonJS that was compiled from a default export has it one level down.
    const module = found?.configure ? found : found?.default;
    if (typeof module?.configure === 'function') return module as Module;
    return problem(
      'INVALID_MODULE',
      `${name} has no module as its default export.`,
      ['set at', origin],
      ['hint', 'Write: export default defineModule({ name, configure })'],
    );
  } catch (cause) {
    return loadFailure(name, cause, root, origin);
  }
}
