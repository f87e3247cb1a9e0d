// better-sqlite3 has no word of a commit, or of a loop over rows that was left open. So this replaces
// four of its methods with ones that tell, and proves at start that they do.
import type { Database, Statement } from 'better-sqlite3';
import { assertInternals } from '../driver.js';

export interface Watcher {
  /** `script` is the text, if it may hold several statements. */
  running(script?: string): void;
  looping(loop: Iterator<unknown>): void;
}

/** Has `watcher` told of what is run on `native`. Gives a `prepare` whose statements are not watched. */
export function watch(native: Database, watcher: Watcher): (text: string) => Statement {
  const [prepare, exec] = [native.prepare.bind(native), native.exec.bind(native)];
  const probe = prepare('select 1');
  assertInternals('better-sqlite3', {
    'a replaceable prepare': Reflect.set(native, 'prepare', watchedPrepare),
    'a replaceable exec': Reflect.set(native, 'exec', watchedExec),
    'a replaceable run': Reflect.set(probe, 'run', probe.run),
    'a replaceable iterate': Reflect.set(probe, 'iterate', probe.iterate),
  });
  return prepare;

  function watchedExec(text: string): Database {
    watcher.running(text);
    return exec(text);
  }

  function watchedPrepare(text: string): Statement {
    const statement = prepare(text);
    const [run, iterate] = [statement.run.bind(statement), statement.iterate.bind(statement)];
    statement.run = (...values) => {
      watcher.running();
      return run(...values);
    };
    statement.iterate = (...values) => {
      const loop = iterate(...values);
      watcher.looping(loop);
      return loop;
    };
    return statement;
  }
}
