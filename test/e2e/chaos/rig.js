// The built CLI between a real containerd, a real ClickHouse and two OTLP back ends, with its data on a small real
// file system. ClickHouse and gRPC are behind a forward proxy. All use a secret that is mounted as the kubelet does it.
const path = require('node:path');
const { status } = require('@grpc/grpc-js');
const { Queue } = require('../../../dist/delivery/queue/queue');
const { later, tempDir } = require('../../support/cleanup');
const { clickhouse, exception } = require('../../support/clickhouse/proxy');
const { containerd, unique } = require('../../support/containerd/daemon');
const { wire } = require('../../support/containerd/envelopes');
const { mountedSecret } = require('../../support/mounted-secret');
const { range } = require('../../support/numbers');
const { otlpGrpc, otlpHttp, payloadOf, typeOf, uidOf } = require('../../support/otlp/backends');
const { must, run } = require('../../support/processes');
const { node, pipeline } = require('../../support/product/cli');
const { httpProxy } = require('../../support/proxies');
const { until } = require('../../support/waiting');

const TABLES = { clickhouse: 'containerd_events', 'clickhouse/plain': 'plain' };
const OTLP = ['otlp_http', 'otlp_grpc'];
const AUDITED = [...Object.keys(TABLES), ...OTLP];
const IMAGE = 'registry.example/chaos:1';
const CRASHING = 100;
/** The OTLP back ends refuse a request that has an exec of this name. */
const REFUSED = 'refused';
/** Its merges are stopped, since one would hide a duplicate. */
const MANY_PARTS = { parts_to_delay_insert: 100_000, parts_to_throw_insert: 100_000 };

const ANSWERS = {
  otlp_http: {
    accept: {},
    unknownToken: { status: 401 },
    refuse: { status: 400, headers: { 'content-type': 'application/x-protobuf' }, body: wire({ 1: 3, 2: 'no' }) },
  },
  otlp_grpc: {
    accept: Buffer.alloc(0),
    unknownToken: { code: status.UNAUTHENTICATED },
    refuse: { code: status.INVALID_ARGUMENT },
  },
};

/** Keeps what the audit needs of each record. `rig.faults[id] = (request, pass) => reply` answers in its place. */
function receiveOtlp(rig, id, backend) {
  const stored = { counts: new Map(), gaps: [], failures: [] };
  function pass({ records, headers }) {
    if (headers.authorization !== rig.token) return ANSWERS[id].unknownToken;
    if (records.some(({ attributes }) => attributes['containerd.exec.id']?.startsWith(REFUSED)))
      return ANSWERS[id].refuse;
    for (const record of records) {
      const count = stored.counts.get(uidOf(record)) ?? 0;
      stored.counts.set(uidOf(record), count + 1);
      if (count > 0) continue;
      if (typeOf(record) === 'CollectorGap') stored.gaps.push(payloadOf(record));
      if (typeOf(record) === 'ContainerFailure' && record.resource['container.id'] !== 'last')
        stored.failures.push(record.timeUnixNano);
    }
    return ANSWERS[id].accept;
  }
  backend.fault = (request) => {
    backend.requests.length = 0;
    return rig.faults[id]?.(request, () => pass(request)) ?? pass(request);
  };
  return stored;
}

async function setUp(sabotage) {
  const [daemon, server, proxy] = [await containerd(), await clickhouse(), await httpProxy()];
  const backends = { otlp_http: await otlpHttp(), otlp_grpc: await otlpGrpc() };
  const rig = { daemon, server, proxy, faults: {}, token: 'token-0', disk: tempDir() };
  rig.otlp = Object.fromEntries(OTLP.map((id) => [id, receiveOtlp(rig, id, backends[id])]));
  rig.secret = mountedSecret({ token: rig.token });
  server.keepRequests = false;
  server.fault = (request, pass) => {
    const { username, password } = server.config;
    if (request.headers.authorization !== `Basic ${btoa(`${username}:${rig.token}`)}`) return exception(516, 403);
    request.headers.authorization = `Basic ${btoa(`${username}:${password}`)}`;
    return rig.faults.clickhouse?.(request, pass);
  };
  await server.create('plain');
  await daemon.import('default', IMAGE);
  rig.ids = range(3).map(() => unique('chaos'));
  for (const id of rig.ids) await daemon.ctr('default', 'run', '-d', '--null-io', IMAGE, id, 'sleep', '86400');
  rig.crashing = range(CRASHING).map((number) => `crashing-${number}`);
  for (const id of rig.crashing) await daemon.ctr('default', 'containers', 'create', IMAGE, id);
  await must('mount', ['-t', 'tmpfs', '-o', 'size=128m', 'tmpfs', rig.disk]);
  later(() => run('umount', ['-l', rig.disk]));

  const token = `\${file:${rig.secret.path('token')}}`;
  const shared = { timeout: '2s', proxy_url: proxy.url, tls: { insecure: true, reload_interval: '100ms' } };
  const exporters = [
    ...Object.entries(TABLES).map(([id, table]) => [
      id,
      { ...server.config, ...shared, table, password: token, table_settings: MANY_PARTS },
    ]),
    ...OTLP.map((id) => [
      id,
      {
        ...backends[id].config,
        ...shared,
        headers: { authorization: token },
        ...(id === 'otlp_http' && { proxy_url: '' }),
      },
    ]),
    ['debug', { verbosity: 'normal', use_internal_logger: false }],
  ];
  const options = { processors: { batch: { timeout: '200ms', send_batch_size: 700 } }, receiver: { failures: true } };
  rig.here = node(pipeline(daemon, Object.fromEntries(exporters), options), path.join(rig.disk, 'data'));
  rig.start = async () => {
    const nodeArgs = ['--require', path.join(__dirname, 'sabotage.js')];
    rig.collector = await rig.here.start({ nodeArgs, env: { SABOTAGE: sabotage } });
  };
  await rig.start();
  await until(async () => (await server.sql('EXISTS containerd_events_incidents_mv'))[0].result);
  await server.sql('SYSTEM STOP MERGES containerd_events');
  return rig;
}

const queueOf = ({ here }, exporter) => new Queue(path.join(here.dataDir, 'queues', encodeURIComponent(exporter)));

const queuedIds = (rig, exporter) => Array.from(queueOf(rig, exporter).read(1e9, 1e9).records(), ({ id }) => id);

async function isStored({ server, otlp }, exporter, id) {
  if (otlp[exporter]) return otlp[exporter].counts.has(id);
  return (await server.sql(`SELECT 1 FROM ${TABLES[exporter]} WHERE event_uuid = '${id}'`)).length > 0;
}

const drained = (rig) =>
  until(
    () => AUDITED.every((exporter) => queueOf(rig, exporter).depth === 0),
    () => rig.collector.stderr,
    120_000,
  );

module.exports = { TABLES, OTLP, AUDITED, REFUSED, setUp, queuedIds, isStored, drained };
