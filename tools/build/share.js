// Makes packages of one node_modules appear in another. They are trees of hard links, since an
// `npm install` removes what it does not know, and follows a symbolic link to do so.
import { existsSync, linkSync, mkdirSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const MARK = '.shared';

function mirror(from, to) {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) mirror(source, target);
    else if (existsSync(target)) continue;
    else {
      // A link to a command that npm removed may be left.
      rmSync(target, { force: true });
      if (entry.isSymbolicLink()) symlinkSync(readlinkSync(source), target);
      else linkSync(source, target);
    }
  }
}

/** A package that `to` has of its own stays. One shared from another `edition` is replaced. */
export function share(from, to, names, edition) {
  for (const name of names) {
    const [folder, mark] = [join(to, name), join(to, name, MARK)];
    const stays = existsSync(mark) ? readFileSync(mark, 'utf8') === edition : existsSync(folder);
    if (stays) continue;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    // Marked first, so that a copy that was cut short is made again.
    writeFileSync(mark, '');
    mirror(join(from, name), folder);
    writeFileSync(mark, edition);
  }
  mirror(join(from, '.bin'), join(to, '.bin'));
}
