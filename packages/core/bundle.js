// Node pays for each ES module that it loads, so core's small files ship joined together.
import { readdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const options = {
  outdir: 'dist',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  sourcemap: true,
  sourcesContent: false,
};

const { metafile } = await build({
  ...options,
  entryPoints: ['src/index.ts', 'src/kit/index.ts'],
  bundle: true,
  splitting: true,
  metafile: true,
});
await build({ ...options, entryPoints: ['src/reflect.ts'] });
for (const file of readdirSync('dist')) {
  if (file.startsWith('chunk-') && !metafile.outputs[`dist/${file}`]) rmSync(`dist/${file}`);
}
