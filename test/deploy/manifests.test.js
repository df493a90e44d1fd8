// Each shipped file, checked by the tool that consumes it.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { peer } = require('../peers/build');
const { sql, statementsIn } = require('../support/clickhouse/client');
const { freePort } = require('../support/ports');
const { must, run } = require('../support/processes');
const { cli, metricsOn, node, ROOT } = require('../support/product/cli');
const { rig } = require('../support/product/rig');

const example = (...parts) => path.join(ROOT, 'examples', ...parts);
const read = (...parts) => fs.readFileSync(example(...parts), 'utf8');
const CHART = example('helm', 'containerd-collector');
const render = (...args) => must(peer('helm'), ['template', 'containerd-collector', CHART, ...args]);
const objectsIn = (text) =>
  Object.fromEntries(YAML.parseAllDocuments(text).map((document) => [document.get('kind'), document.toJS()]));

describe('the chart', () => {
  test('renders to the plain manifest', async () => {
    expect(await render()).toBe(read('kubernetes', 'daemonset.yaml'));
  });

  test.each([
    ['values.yaml', '/run/containerd'],
    ['values-k3s.yaml', '/run/k3s/containerd'],
    ['values-k0s.yaml', '/run/k0s'],
    ['values-microk8s.yaml', '/var/snap/microk8s/common/run'],
  ])('with %s passes lint, mounts %s, and holds a valid config', async (file, folder) => {
    const values = ['--values', path.join(CHART, file)];
    expect(await must(peer('helm'), ['lint', '--strict', CHART, ...values])).toContain('0 chart(s) failed');
    const { ConfigMap, DaemonSet } = objectsIn(await render(...values));
    expect(DaemonSet.spec.template.spec.volumes[0].hostPath).toEqual({ path: folder, type: 'Directory' });
    for (const POD_IP of ['10.0.0.1', 'fd00::1']) {
      const env = { POD_IP, NODE_NAME: 'n', CLICKHOUSE_PASSWORD: 'x' };
      expect(await cli(['validate', ...node(ConfigMap.data['config.yaml']).flags()], { env })).toMatchObject({
        status: 0,
        stderr: '',
      });
    }
  });

  test('is locked down, outlasts the flush, and follows the fleet config', async () => {
    const { ConfigMap, DaemonSet } = objectsIn(await render());
    const pod = DaemonSet.spec.template.spec;
    const [container] = pod.containers;
    expect([pod.automountServiceAccountToken, container.securityContext]).toMatchObject([
      false,
      { readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
    ]);
    expect(pod.terminationGracePeriodSeconds).toBeGreaterThan(
      Number(/--shutdown-timeout=(\d+)s/.exec(container.args.join())[1]) + 5,
    );
    const { receivers, processors, exporters } = YAML.parse(read('fleet.yaml'));
    const containerd = { node_id: receivers.containerd.node_id, failures: true, kernel_log: 'off' };
    expect(YAML.parse(ConfigMap.data['config.yaml'])).toMatchObject({
      receivers: { containerd },
      processors,
      exporters,
    });
    expect(pod.volumes.map(({ name }) => name)).toEqual(['containerd', 'data', 'config', 'cgroups']);
  });

  test("each of the kernel's log and the pods' logs takes only what it needs", async () => {
    async function withValue(value) {
      const { ConfigMap, DaemonSet } = objectsIn(await render('--set', value));
      const { containers, volumes } = DaemonSet.spec.template.spec;
      const { kernel_log, failure_log_lines } = YAML.parse(ConfigMap.data['config.yaml']).receivers.containerd;
      return [
        kernel_log,
        failure_log_lines,
        containers[0].securityContext.privileged,
        volumes.slice(4).map(({ hostPath }) => hostPath.path),
      ];
    }
    expect(await withValue('kernelLog=true')).toEqual(['/dev/kmsg', undefined, true, []]);
    expect(await withValue('kernelLog=off')).toEqual(['off', undefined, undefined, []]);
    expect(await render('--kube-version', '1.29.0')).not.toContain('recursiveReadOnly');
    expect(await withValue('failureLogLines=20,podLogsDir=null,kubeletDir=null')).toEqual([
      'off',
      20,
      undefined,
      ['/var/log/pods', '/var/lib/kubelet/pods'],
    ]);
  });
});

test('systemd verifies the unit, and rates it as hardened', async () => {
  const unit = example('systemd', 'containerd-collector.service');
  expect(await run('systemd-analyze', ['verify', unit])).toEqual({ status: 0, stdout: '', stderr: '' });
  expect((await run('systemd-analyze', ['security', '--offline=true', '--threshold=30', unit])).status).toBe(0);
});

test('promtool takes the alert rules, each fires when it should, and each reads metrics that we serve', async () => {
  expect(await must('promtool', ['check', 'rules', example('prometheus', 'alerts.yaml')])).toContain(
    'SUCCESS: 6 rules',
  );
  expect(await must('promtool', ['test', 'rules', path.join(ROOT, 'test', 'fixtures', 'alerts.test.yaml')])).toContain(
    'SUCCESS',
  );
  const port = await freePort();
  const telemetry = metricsOn(port);
  telemetry.metrics.readers[0].pull.exporter.prometheus.without_type_suffix = false;
  await (await rig({ debug: {} }, { telemetry, receiver: { failures: true } })).here.start();
  const page = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(await run('promtool', ['check', 'metrics'], { input: page })).toMatchObject({ status: 0 });
  for (const name of read('prometheus', 'alerts.yaml').match(/(otelcol|containerd_collector)_\w+/g))
    expect(page).toContain(`\n${name}{`);
});

test('Compose takes its file, whose mounts exist, and the Collector takes its config', async () => {
  const { services } = YAML.parse(
    await must('docker-compose', ['-f', example('compose', 'compose.yaml'), 'config'], {
      env: { CLICKHOUSE_PASSWORD: 'x' },
    }),
  );
  const mounted = Object.values(services)
    .flatMap(({ volumes }) => volumes.map((volume) => volume.source ?? volume.split(':')[0]))
    .filter((source) => source.startsWith(ROOT));
  expect([mounted.length, mounted.filter((source) => !fs.existsSync(source))]).toEqual([5, []]);
  expect((await run(peer('otelcol'), ['validate', '--config', example('compose', 'otel-collector.yaml')])).status).toBe(
    0,
  );
});

test("ClickHouse parses the operator example's grants, and the DDL of its config", async () => {
  const grants = YAML.parse(read('clickhouse-cluster', 'installation.yaml')).spec.configuration.users[
    'collector/grants/query'
  ];
  const ddl = statementsIn((await cli(['schema', '--config', example('clickhouse-cluster', 'collector.yaml')])).stdout);
  for (const statement of [...grants.map((grant) => `${grant} TO collector`), ...ddl]) {
    expect(
      await sql('SELECT formatQuery({text:String}) AS text', {
        param_text: statement.replaceAll('\n', '\\n'),
      }),
    ).toMatchObject([{ text: expect.stringMatching(/^(GRANT|CREATE) /) }]);
  }
  expect(ddl).toHaveLength(12);
});
