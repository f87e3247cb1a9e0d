import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tools/drills/*.drill.js'],
    globalSetup: 'tools/vitest-setup.js',
    reporters: 'verbose',
    testTimeout: 480_000,
    hookTimeout: 600_000,
    server: { deps: { external: [/\/dist\//] } },
  },
});
