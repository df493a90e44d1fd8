const project = (displayName, folders, more) => ({
  displayName,
  testMatch: folders.map((folder) => `<rootDir>/test/${folder}/**/*.test.js`),
  // The tests load the built product, as users do.
  transform: {},
  modulePathIgnorePatterns: ['<rootDir>/.cache'],
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  setupFilesAfterEnv: ['<rootDir>/test/support/each-file.js'],
  ...more,
});

module.exports = {
  testTimeout: 240_000,
  // Tests mostly wait for child processes.
  maxWorkers: 3,
  projects: [
    project('node', ['unit', 'cli']),
    project('e2e', ['e2e']),
    project('e2e-2.x', ['e2e'], { globals: { CONTAINERD_FROM_GO: true }, testPathIgnorePatterns: ['chaos'] }),
    project('interop', ['interop']),
    project('deploy', ['deploy']),
  ],
};
