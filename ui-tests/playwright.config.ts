import { defineConfig } from '@playwright/test';

export default defineConfig({
  testDir: '.',
  outputDir: 'test-results',
  reporter: 'list',
  forbidOnly: !!process.env.CI,
  fullyParallel: true,
  workers: 2,
  timeout: 180_000,
  expect: { timeout: 45_000 },
  use: {
    viewport: { width: 1200, height: 800 },
    actionTimeout: 45_000,
    screenshot: 'only-on-failure',
    launchOptions: {
      executablePath: process.env.BRIDGE_TEST_BROWSER || undefined,
      args: ['--disable-background-networking', '--disable-component-update', '--disable-gpu']
    }
  }
});
