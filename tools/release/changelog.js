// nx would list other packages' new versions as updated dependencies, though it raises no range.
import nx from 'nx/release/changelog-renderer';

export default class extends nx.default {
  hasDependencyBumps() {
    return false;
  }
}
