import { problem, type Problem } from '../errors.js';
import { CORE } from '../keys.js';

function pathOf(url: string): string {
  const path = url.startsWith('file:') ? decodeURIComponent(url.slice(7)) : url;
  return path.replace(/^\/(?=\w:)/, '').replaceAll('\\', '/');
}

function shorten(url: string, root: string): string {
  const [path, prefix] = [pathOf(url), pathOf(root).replace(/\/?$/, '/')];
  return path.startsWith(prefix) ? path.slice(prefix.length) : path;
}

/** The first `file:line` of a stack that is outside core. Stack text follows source maps. */
export function callerPosition(root: string, error: unknown = new Error()): string | undefined {
  const home = pathOf(CORE).replace(/[^/]+\/[^/]+$/, '');
  const own = (path: string): boolean =>
    /^(node:|<)/.test(path) || path.startsWith(`${home}dist/`) || path.startsWith(`${home}src/`);
  const frames = String((error as Error | undefined)?.stack).matchAll(
    /^ +at (?:.*? \()?(.+):(\d+):\d+\)?$/gm,
  );
  for (const [, file, line] of frames) {
    if (!own(pathOf(file!))) return `${shorten(file!, root)}:${line}`;
  }
  return undefined;
}

export function twoCores(what: string, other: string, root: string): Problem {
  const folder = (url: string): string => shorten(url, root).replace(/\/dist\/[^/]+$/, '');
  return problem(
    'DUPLICATE_CORE',
    `${what} comes from another copy of @tenon/core.`,
    ['this copy', folder(CORE)],
    ['the other', folder(other)],
    ['hint', 'Run "npm dedupe", and make @tenon/core a peer dependency of each module.'],
  );
}
