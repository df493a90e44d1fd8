const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { readRecording } = require('../../dist/demo/recording');
const { replay } = require('../../dist/demo/replay');
const { later, tempDir } = require('../support/cleanup');
const { runPod } = require('../support/containerd/cri');
const { containerd, PAUSE } = require('../support/containerd/daemon');
const { inTimeOrder, recordsIn, typeOf } = require('../support/otlp/backends');
const { otelcol } = require('../support/otlp/otelcol');
const { must } = require('../support/processes');
const { node, pipeline, ROOT } = require('../support/product/cli');
const { until } = require('../support/waiting');

const example = (name) => fs.readFileSync(path.join(ROOT, 'examples', 'tracing', name), 'utf8');

test.each([
  ['HTTP proto', 'otlp_http', ({ http }) => ({ endpoint: http })],
  ['HTTP JSON', 'otlp_http', ({ http }) => ({ endpoint: http, encoding: 'json' })],
  ['gRPC', 'otlp_grpc', ({ grpc }) => ({ endpoint: grpc, tls: { insecure: true } })],
])('the Collector takes our OTLP over %s, with every field intact', async (_, type, settings) => {
  const [collector, dir] = [await otelcol(), tempDir()];
  const [socket, file] = [path.join(dir, 'replay.sock'), path.join(dir, 'ours.json')];
  const recording = readRecording(path.join(ROOT, 'test', 'fixtures', 'containerd-1.6.json'));
  later(await replay(socket, recording));
  const values = { ratio: 0.25, flag: false, negative: -(2 ** 40), text: 'é😀', nested: { list: [1, 'a'] } };
  const attributes = { actions: Object.entries(values).map(([key, value]) => ({ key, value, action: 'insert' })) };
  const ours = await node(
    pipeline({ socket }, { [type]: settings(collector), file: { path: file } }, { processors: { attributes } }),
  ).start();
  const received = () => collector.requests().flatMap(recordsIn);
  await until(() => received().length >= recording.envelopes.length);
  await ours.stop();
  const sent = fs
    .readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .flatMap((line) => recordsIn(JSON.parse(line)));
  expect(sent).toHaveLength(recording.envelopes.length);
  expect(inTimeOrder(received())).toEqual(inTimeOrder(sent));
});

// Debian builds 1.6 without its OTLP exporter, so this is as far as that form can be tried.
test('containerd 1.6 parses the TOML form', async () => {
  const dump = await must('containerd', [
    '--config',
    path.join(ROOT, 'examples', 'tracing', 'containerd-1.toml'),
    'config',
    'dump',
  ]);
  expect(dump).toMatch(/imports = .*containerd-1.toml/);
});

test("a span of containerd 2.x and our record meet in one Collector, and join on the container's id", async () => {
  const collector = await otelcol({ signals: ['logs', 'traces'] });
  const unit = example('containerd-2.conf')
    .replace('%H', 'node-1')
    .replace('http://otel-collector:4318', collector.http);
  const env = Object.fromEntries([...unit.matchAll(/^Environment=(\w+)=(.*)$/gm)].map((match) => match.slice(1)));
  const daemon = await containerd({ fromGo: true, env });
  await daemon.import('k8s.io', PAUSE);
  const config = YAML.parse(example('collector.yaml').replace('http://otel-collector:4318', collector.http));
  config.receivers.containerd = { endpoint: daemon.socket, node_id: 'node-1' };
  // As on a node where they are set for everyone.
  await node(config).start({ env: { ...env, OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:1' } });
  const { id } = await (await runPod(daemon, 'shop', 'web-0')).start('app', PAUSE, ['sleep', '3600']);

  const textOf = (attributes, wanted) => attributes?.find(({ key }) => key === wanted)?.value.stringValue;
  const spans = () =>
    collector
      .requests()
      .flatMap(({ resourceSpans = [] }) =>
        resourceSpans.flatMap(({ resource, scopeSpans }) =>
          scopeSpans.flatMap((scope) => scope.spans.map((span) => ({ ...span, resource }))),
        ),
      );
  const span = await until(() => spans().find(({ name }) => name.endsWith('/StartContainer')));
  const record = await until(() =>
    collector
      .requests()
      .flatMap(recordsIn)
      .find((each) => typeOf(each) === 'TaskStart' && each.resource['container.id'] === id),
  );
  expect(['service.name', 'host.name'].map((key) => textOf(span.resource.attributes, key))).toEqual([
    record.resource['service.name'],
    record.resource['host.name'],
  ]);
  expect(BigInt(span.startTimeUnixNano) < BigInt(record.timeUnixNano)).toBe(true);

  expect(textOf(span.attributes, 'container.id')).toBe(id);
});
