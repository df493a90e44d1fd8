const { startEngine } = require('../clickhouse/proxy');

module.exports = async () => {
  if (process.env.CLICKHOUSE_URL) return;
  globalThis.engine = await startEngine();
  process.env.TEST_ENGINE_URL = globalThis.engine.url;
};
