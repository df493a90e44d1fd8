const { startServer } = require('../clickhouse/server');

module.exports = async () => {
  if (process.env.CLICKHOUSE_URL) return;
  globalThis.sharedServer = await startServer();
  process.env.TEST_CLICKHOUSE_URL = globalThis.sharedServer.url;
};
