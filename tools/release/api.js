// Compares each entry point's public API with its report in `api/`. With --update, rewrites them.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { packages, root } from './packages.js';

const localBuild = process.argv.includes('--update');
const quiet = { default: { logLevel: 'none' } };
const all = packages.flatMap(({ folder, entries }) =>
  entries.map((entry) => ({ folder, ...entry })),
);
mkdirSync(join(root, 'api'), { recursive: true });

const configs = all.map(({ folder, path, types }) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            module: 'nodenext',
            target: 'es2023',
            strict: true,
            skipLibCheck: true,
            types: ['node'],
          },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: path.replace('/', '-'),
        reportFolder: join(root, 'api'),
        reportTempFolder: join(root, 'node_modules/.cache/api'),
      },
      messages: {
        compilerMessageReporting: quiet,
        extractorMessageReporting: quiet,
        tsdocMessageReporting: quiet,
      },
    },
  }),
);
const compilerState = CompilerState.create(configs[0], {
  additionalEntryPoints: all.map(({ types }) => types),
});
const messageCallback = (message) =>
  void (message.handled = message.logLevel !== 'error' && message.logLevel !== 'warning');

const changed = all.filter(
  (_, i) =>
    !Extractor.invoke(configs[i], {
      localBuild,
      compilerState,
      messageCallback,
      printApiReportDiff: !localBuild,
    }).succeeded,
);
if (changed.length) {
  console.error(
    `The public API of ${changed.map(({ path }) => path).join(', ')} changed. If that is meant, run "npm run api".`,
  );
  process.exit(1);
}
console.log(`The public API of ${all.length} entry points matches api/.`);
