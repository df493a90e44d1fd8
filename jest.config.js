/** Each needs more than Node, and has a script of its own in package.json. */
const SUITES = ['release', 'browser', 'e2e', 'interop', 'deploy', 'nodes'];

const project = (displayName, folder, more) => ({
  displayName,
  testMatch: [`<rootDir>/${folder}/**/*.test.js`],
  // The tests load the built product, as users do.
  transform: {},
  // A global is many times slower to look up in Jest's sandbox.
  sandboxInjectedGlobals: ['Array', 'BigInt', 'JSON', 'Math', 'Number', 'Object', 'String', 'Symbol', 'Uint8Array'],
  modulePathIgnorePatterns: ['<rootDir>/.cache'],
  globalSetup: '<rootDir>/test/support/jest/global-setup.js',
  globalTeardown: '<rootDir>/test/support/jest/global-teardown.js',
  setupFiles: ['<rootDir>/test/support/jest/libraries.js'],
  setupFilesAfterEnv: ['<rootDir>/test/support/jest/each-file.js'],
  ...more,
});

module.exports = {
  testTimeout: 240_000,
  // Tests mostly wait for child processes.
  maxWorkers: 5,
  projects: [
    project('node', 'test', { testPathIgnorePatterns: SUITES.map((suite) => `<rootDir>/test/${suite}/`) }),
    ...SUITES.map((suite) => project(suite, `test/${suite}`)),
    project('e2e-2.x', 'test/e2e', { globals: { CONTAINERD_FROM_GO: true }, testPathIgnorePatterns: ['chaos'] }),
  ],
};
