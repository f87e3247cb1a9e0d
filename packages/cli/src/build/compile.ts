import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, resolve } from 'node:path';
import { TenonError } from '@tenon/core';
import { build, type BuildFailure, type Message, type Plugin } from 'esbuild';
import { isWithin, slashed } from '../project/paths.js';
import { isOwn, LOCATION_DEFINES, locations } from './locations.js';
import type { Output } from './output.js';
import { findPackage, needsItsFiles, packageNameOf, PGLITE } from './packages.js';

interface Options {
  readonly root: string;
  readonly out: string;
  readonly bundle: boolean;
  readonly copy: readonly string[];
  readonly omit: readonly string[];
}

export interface Compiled {
  readonly output: Output;
  /** The app's own source files. */
  readonly sources: string[];
  /** The folder of each package that the bundle needs beside it. */
  readonly whole: Map<string, string>;
  readonly warnings: string[];
}

const BANNER = `import { createRequire as __tenonRequire } from 'node:module';
const require = __tenonRequire(import.meta.url);
const __tenonFile = { url: import.meta.url, dirname: import.meta.dirname, filename: import.meta.filename };`;

/** What a project imports one of Tenon's packages as. An install from git has them under `tenon/`. */
function specifierOf(name: string, root: string): string {
  const allInOne = !findPackage('@tenon/app', root) && findPackage('tenon', root);
  return JSON.stringify(allInOne ? name.replace(/^@(?=tenon\/)/, '') : name);
}

/** The source of `main.js`. It imports lazily, so that a module's failure is reported as usual. */
function mainOf(names: readonly string[], { root, out }: Options): string {
  const text = JSON.stringify;
  const from = (name: string): string => specifierOf(name, root);
  const imports = names.map((name) => `${text(name)}: () => import(${from(name)})`);
  return `import { join } from 'node:path';
    import { mapStacks, metaOf, rootOf } from ${text(join(import.meta.dirname, 'runtime.js'))};
    const root = rootOf(import.meta.url, ${text(isWithin(root, out) ? slashed(root, out) : undefined)});
    globalThis.__tenonLocate = (path, own) => metaOf(join(own ? root : import.meta.dirname, path));
    mapStacks(import.meta.url);
    const { runApp } = await import(${from('@tenon/app')});
    await runApp({ root, imports: { ${imports.join(', ')} } });`;
}

/** Puts code that throws in the place of each omitted package, and notes the names in `met`. */
function omissions({ root, omit }: Options, met: Set<string>): Plugin {
  return {
    name: 'omissions',
    setup(plugin) {
      if (!omit.length) return;
      plugin.onResolve({ filter: /^[\w@]/ }, ({ path, kind, importer }) => {
        const name = packageNameOf(path);
        if (!omit.includes(name)) return undefined;
        met.add(name);
        const isEager = kind === 'import-statement' && isOwn(root, importer);
        const text = `${name} is omitted, so this file fails when it is loaded.`;
        return { path: name, namespace: 'omitted', warnings: isEager ? [{ text }] : [] };
      });
      plugin.onLoad({ filter: /^/, namespace: 'omitted' }, ({ path }) => {
        const advice =
          path === PGLITE ? 'Replace the pglite: URL with that of a server' : 'Avoid its use';
        const message = `This bundle was built without ${path}. ${advice}, or build with the package in neither --omit nor tenon.omit.`;
        // As CommonJS, so that any name may be imported from it.
        const contents = `module.exports = {};
          throw new (require(${specifierOf('@tenon/core', root)}).TenonError)('PACKAGE_OMITTED', ${JSON.stringify(message)});`;
        return { contents, resolveDir: root };
      });
    },
  };
}

/** Decides for each package whether its code goes into `main.js`. */
function packages({ root, bundle, copy }: Options, whole: Map<string, string>): Plugin {
  const verdicts = new Map<string, boolean>();
  return {
    name: 'packages',
    setup(plugin) {
      plugin.onResolve({ filter: /^[\w@]/ }, async (args) => {
        const { path, kind, importer, resolveDir } = args;
        if (args.pluginData || isBuiltin(path) || /^\w:/.test(path)) return undefined;
        const name = packageNameOf(path);
        const folder = findPackage(name, resolveDir);
        // A package's optional driver says what to install when it is asked for.
        if (!folder)
          return isOwn(root, importer) || kind === 'import-statement' || !existsSync(importer)
            ? undefined
            : { external: true };
        if (!bundle) {
          const found = await plugin.resolve(path, { kind, resolveDir, pluginData: true });
          // A workspace's package may be only TypeScript, which Node could not load.
          return found.errors.length || /\.[cm]?tsx?$/.test(found.path)
            ? undefined
            : { external: true };
        }
        if (!verdicts.has(folder))
          verdicts.set(folder, copy.includes(name) || needsItsFiles(folder));
        if (!verdicts.get(folder)) return undefined;
        if ((whole.get(name) ?? folder) !== folder)
          return { errors: [{ text: `Two copies of ${name} are installed. Keep one.` }] };
        whole.set(name, folder);
        return { external: true };
      });
    },
  };
}

const describe = ({ text, location }: Message): string =>
  location && location.file !== '<stdin>' ? `${location.file}:${location.line}  ${text}` : text;

/** Compiles the enabled modules and all that they import into one file, in memory. */
export async function compile(names: readonly string[], options: Options): Promise<Compiled> {
  const { root, out } = options;
  const output: Output = new Map();
  const whole = new Map<string, string>();
  const met = new Set<string>();
  for (const name of options.copy) {
    const folder = findPackage(name, root);
    if (folder) whole.set(name, folder);
  }
  const { outputFiles, metafile, warnings } = await build({
    stdin: { contents: mainOf(names, options), resolveDir: root },
    absWorkingDir: root,
    outfile: join(out, 'main.js'),
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20.19',
    // As Node resolves, and not as a browser's bundler does.
    conditions: [],
    // Classes are keys, and errors and logs name them.
    keepNames: true,
    sourcemap: 'linked',
    sourcesContent: false,
    banner: { js: BANNER },
    define: LOCATION_DEFINES,
    plugins: [omissions(options, met), packages(options, whole), locations(root, output)],
    metafile: true,
    write: false,
    logLevel: 'silent',
  }).catch((cause: Partial<BuildFailure>) => {
    if (!cause.errors) throw cause;
    const list = cause.errors.map(describe).join('\n');
    throw new TenonError('BUILD_FAILED', `The app does not compile. Nothing was written.\n${list}`);
  });
  const absent = options.copy.find((name) => !whole.has(name));
  if (absent)
    throw new TenonError('BUILD_FAILED', `--copy names ${absent}, which is not installed.`);
  const unknown = options.omit.find((name) => !met.has(name) && !findPackage(name, root));
  if (unknown) {
    const hint = /pglite/i.test(unknown) ? ` PGlite's package is ${PGLITE}.` : '';
    throw new TenonError(
      'BUILD_FAILED',
      `${unknown} cannot be omitted: the app has no such package.${hint}`,
    );
  }

  for (const { path, contents } of outputFiles)
    output.set(slashed(out, path), { content: contents });
  const sources = Object.keys(metafile.inputs)
    .map((file) => resolve(root, file))
    .filter((path) => isOwn(root, path) && existsSync(path));
  const ours = warnings.filter(({ location }) => isOwn(root, resolve(root, location?.file ?? '')));
  return { output, sources, whole, warnings: ours.map(describe) };
}
