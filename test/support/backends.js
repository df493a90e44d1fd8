const { clickhouse } = require('./clickhouse/proxy');
const { otlpGrpc, otlpHttp } = require('./otlp/backends');
const { numbersOf } = require('./product/rig');

const NETWORK_EXPORTERS = ['otlp_http', 'otlp_grpc', 'clickhouse'];

/** A back end for an exporter of any type. `numbers(n)` waits for n events, and `named` is its config under a name. */
async function backendFor(type, tls) {
  const backend = await { otlp_http: otlpHttp, otlp_grpc: otlpGrpc, clickhouse: () => clickhouse({ tls }) }[type](tls);
  const config = { ...backend.config, ...(tls && { tls: {} }) };
  return Object.assign(backend, {
    config,
    port: Number(config.endpoint.split(':').at(-1)),
    named: { ...config, endpoint: config.endpoint.replace('127.0.0.1', 'backend.test') },
    numbers: async (count) =>
      numbersOf(await (backend.wait?.(count) ?? backend.rows(count, "event_type != 'CollectorGap'"))),
  });
}

module.exports = { NETWORK_EXPORTERS, backendFor };
