module.exports = {
  roots: ['<rootDir>/src'],
  testRegex: '/__tests__/.*\\.test\\.ts$',
  // That file cannot even be loaded without `sshd`.
  testPathIgnorePatterns: /\bssh\b/.test(process.env.BRIDGE_TEST_WITHOUT) ? ['/ssh\\.test'] : [],
  transform: {
    '\\.py$': '<rootDir>/scripts/support/jest-text.cjs',
    '\\.ts$': [
      'ts-jest',
      { tsconfig: { isolatedModules: true, esModuleInterop: true, target: 'ES2022' } }
    ]
  },
  // Most tests wait for other processes, so no core is kept free.
  maxWorkers: '100%',
  testTimeout: 120_000
};
