// npm keeps an option that comes before `--` for itself, and leaves it in the environment.
const kept = ['with', 'use'].find((name) => process.env[`npm_config_${name}`]);

if (kept) {
  console.error(
    `npm took --${kept} for itself. Put -- before it, as in "npm create tenon shop -- --with sql".`,
  );
  process.exitCode = 2;
} else {
  // pnpm and Yarn pass on the `--` that npm needs.
  const args = process.argv.splice(2).filter((arg) => arg !== '--');
  process.argv.push('new', 'app', '--ask', ...args);
  await import(new URL('bin/tenon.js', import.meta.resolve('@tenon/cli/package.json')).href);
}
