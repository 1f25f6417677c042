module.exports = {
  ...require('../jest.config'),
  rootDir: '..',
  roots: ['<rootDir>/release-tests'],
  testRegex: '\\.test\\.ts$',
  testTimeout: 300_000
};
