import { defineConfig } from '@playwright/test';

import tests from '../ui-tests/playwright.config';

export default defineConfig(tests, {
  testDir: '.',
  testMatch: '*.bench.ts',
  outputDir: '../.cache/bench/results',
  reporter: [['list'], ['./support/reporter.ts']],
  fullyParallel: false,
  workers: 1,
  timeout: 1_800_000
});
