const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { startServer } = require('../clickhouse/server');

module.exports = async () => {
  // The other suites start the CLI just as users do.
  if (process.env.npm_lifecycle_event === 'test') {
    process.env.TEST_COMPILE_CACHE = fs.mkdtempSync(path.join(os.tmpdir(), 'cc-compiled-'));
    // Every Node process would parse these as it starts.
    delete process.env.NODE_EXTRA_CA_CERTS;
  }
  if (process.env.CLICKHOUSE_URL) return;
  globalThis.sharedServer = await startServer();
  process.env.TEST_CLICKHOUSE_URL = globalThis.sharedServer.url;
};
