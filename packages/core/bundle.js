// Node pays for each ES module that it loads, so core's small files ship joined together.
import { readdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const { metafile } = await build({
  entryPoints: ['src/index.ts', 'src/kit/index.ts', 'src/reflect.ts'],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  sourcemap: true,
  sourcesContent: false,
  metafile: true,
});
for (const file of readdirSync('dist')) {
  if (file.startsWith('chunk-') && !metafile.outputs[`dist/${file}`]) rmSync(`dist/${file}`);
}
