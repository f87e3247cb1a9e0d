// nx would list other packages' new versions as updated dependencies, though it raises no range.
const { default: ChangelogRenderer } = require('nx/release/changelog-renderer');

module.exports = class extends ChangelogRenderer {
  hasDependencyBumps() {
    return false;
  }
};
