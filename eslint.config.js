import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { noCircle } from './tools/lint/no-circle.js';

// The Tenon packages that each one's source may import. Any not listed may import only core.
const MAY_IMPORT = {
  core: [],
  config: [],
  app: ['core', 'config'],
  mapper: ['core', 'sql'],
  kysely: ['core', 'sql'],
  admin: ['core', 'http', 'sql'],
  nest: ['core', 'app'],
  // Only its dashboard imports http.
  jobs: ['core', 'http'],
  openapi: ['core', 'http'],
  redis: ['core', 'cache'],
  s3: ['core', 'storage'],
  mongodb: ['core', 'storage'],
  // The last two are optional peers, loaded only by the helpers that need them.
  testing: ['core', 'app', 'http', 'sql'],
  cli: ['core', 'config', 'app'],
};

function importRule(name) {
  const allowed = MAY_IMPORT[name] ?? ['core'];
  const patterns = [
    {
      regex: `^@tenon(-|/(?!(${allowed.join('|') || '$'})(/|$)))`,
      message: `@tenon/${name} may import only: ${allowed.join(', ') || 'no other package'}.`,
    },
    { regex: '^(\\.\\./)+[^/]+/(src|dist)/', message: 'Import another package by its name.' },
  ];
  if (name === 'core') {
    patterns.push({
      regex: '^(?!\\.|node:(async_hooks|timers/promises|util)$|reflect-metadata$)',
      message: 'Core has no dependencies and does no I/O.',
    });
  }
  return {
    files: [`packages/${name}/src/**`],
    // The parts of the kit that read or name files.
    ignores: ['packages/core/src/kit/{pem,pem-check,run-checks}.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['**/dist/', 'coverage/', '.nx/', 'apps/*/data/', '**/test/fixtures/**/*.cjs'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    plugins: { tenon: { rules: { 'no-circle': noCircle } } },
    rules: {
      'tenon/no-circle': 'error',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['{packages,apps,tools}/*/src/**/*.ts'],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  // Some of these show what Tenon says of a circle.
  { files: ['**/test/fixtures/**'], rules: { 'tenon/no-circle': 'off' } },
  readdirSync(new URL('packages', import.meta.url)).map(importRule),
);
