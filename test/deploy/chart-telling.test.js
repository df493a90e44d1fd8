// The chart's page, its alerts and its rules. The nodes suite opens the page, and gets paged.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { tempDir } = require('../support/cleanup');
const { must } = require('../support/processes');
const { PASSWORD_FILE, rendered, validate, withValues } = require('./chart');
const { read } = require('./examples');

const ON = { enabled: true };
const alertmanager = { endpoint: 'http://alertmanager:9093' };

async function pageWith(ui, more) {
  const all = YAML.parseAllDocuments(await rendered({ ui: { ...ON, ...ui }, ...more })).map((each) => each.toJS());
  const own = all.filter(({ metadata }) => metadata.name === 'containerd-collector-ui');
  const objects = Object.fromEntries(own.map((each) => [each.kind, each]));
  const { spec: pod } = objects.Deployment.spec.template;
  const text = all.find(({ kind }) => kind === 'ConfigMap').data['ui.yaml'];
  return { ...objects, pod, container: pod.containers[0], text };
}

const isValid = async (text) =>
  expect(await validate({ data: { 'config.yaml': text } }, {}, { CLICKHOUSE_PASSWORD: 'x' })).toMatchObject({
    status: 0,
    stderr: '',
  });

describe('the page', () => {
  test('has nothing of the node or the API server, whatever the collectors have', async () => {
    const { pod, container, Secret, Ingress } = await pageWith(
      {},
      {
        ...{ kernelLog: true, hostNetwork: true, failureLogLines: 5, securityContext: { privileged: true } },
        extraVolumes: [
          { name: 'node', hostPath: { path: '/etc' } },
          { name: 'claim', persistentVolumeClaim: { claimName: 'a' } },
          { name: 'token', projected: { sources: [{ serviceAccountToken: { path: 'token' } }] } },
          { name: 'ca', secret: { secretName: 'ca' } },
        ],
        extraVolumeMounts: ['node', 'claim', 'token', 'ca'].map((name) => ({ name, mountPath: `/${name}` })),
      },
    );
    const names = ['config', 'ui-token', 'collector-secret', 'ca'];
    expect([pod.volumes, container.volumeMounts].map((list) => list.map(({ name }) => name))).toEqual([names, names]);
    expect(JSON.stringify(pod)).not.toMatch(/hostPath|hostNetwork|privileged|serviceAccountName|priorityClassName/);
    expect([pod.automountServiceAccountToken, container.securityContext.runAsNonRoot, Ingress]).toEqual([
      false,
      true,
      undefined,
    ]);
    expect(atob(Secret.data.token)).toMatch(/^\w{40}$/);
    expect(JSON.stringify(pod)).not.toContain(atob(Secret.data.token));
  });

  test("has only ClickHouse's exporter, with a reader's login and a Secret of one's own", async () => {
    const config = { exporters: { clickhouse: { sending_queue: { storage: 'file_storage' } } } };
    const ui = { existingSecret: 'mine', secretName: 'reader', clickhouse: { username: 'reader' } };
    const { text, Secret } = await pageWith(ui, { alertmanager, config });
    const { pod } = await pageWith(ui, { secretName: 'writer', extraEnvFrom: [{ secretRef: { name: 'writer' } }] });
    expect([JSON.stringify(pod).includes('writer'), pod.containers[0].envFrom]).toMatchObject([
      false,
      [{ secretRef: { name: 'reader' } }],
    ]);
    expect([YAML.parse(text).exporters, pod.volumes[1].secret, Secret]).toEqual([
      { clickhouse: expect.objectContaining({ username: 'reader', password: PASSWORD_FILE }) },
      { secretName: 'mine' },
      undefined,
    ]);
    await isValid(text);
  });

  test('has an Ingress to its Service, and knows that name', async () => {
    const ingress = { ...ON, host: 'ops.example', className: 'nginx', tlsSecretName: 'tls' };
    const { Ingress, Service, Deployment, container } = await pageWith({ ingress });
    const backend = { service: { name: Service.metadata.name, port: { name: Service.spec.ports[0].name } } };
    expect([Ingress.spec, Service.spec.selector, container.args]).toEqual([
      {
        ingressClassName: 'nginx',
        tls: [{ hosts: ['ops.example'], secretName: 'tls' }],
        rules: [{ host: 'ops.example', http: { paths: [{ path: '/', pathType: 'Prefix', backend }] } }],
      },
      Deployment.spec.template.metadata.labels,
      expect.arrayContaining(['--url=https://ops.example/']),
    ]);
  });

  test.each([
    [{ ingress: ON }, {}, /needs ui.ingress.host/],
    [{ ingress: { ...ON, host: 'a' }, url: 'https://a/failures' }, {}, /may have no path/],
    [{ service: { type: 'LoadBalancer' } }, {}, /needs ui.url/],
    [
      { clickhouse: { tls: { ca_file: '/ca/ca.pem' } } },
      {
        extraVolumes: [{ name: 'ca', hostPath: { path: '/ca' } }],
        extraVolumeMounts: [{ name: 'ca', mountPath: '/ca' }],
      },
      /needs a file in \/ca/,
    ],
    [
      {},
      { config: { exporters: { debug: {} }, service: { pipelines: { logs: { exporters: ['debug'] } } } } },
      /needs a clickhouse/,
    ],
  ])('is refused with %j and %j', async (ui, more, message) => {
    await expect(pageWith(ui, more)).rejects.toThrow(message);
  });
});

test.each([
  [{}, undefined],
  [ON, 'http://localhost:8080/'],
  [{ ...ON, ingress: { ...ON, host: 'ops.example' } }, 'http://ops.example/'],
  [{ url: 'https://ops.example/failures' }, 'https://ops.example/failures/'],
])("with the page's values %j, the nodes and the cluster send alerts that link to %s", async (ui, generator_url) => {
  const endpoint = ['http://a:9093', 'http://b:9093'];
  const config = { exporters: { alertmanager: { severity: 'critical' } } };
  const { ConfigMap } = await withValues({ ui, alertmanager: { endpoint }, config });
  for (const text of [ConfigMap.data['config.yaml'], ConfigMap.data['cluster.yaml']]) {
    const { exporters, service } = YAML.parse(text);
    expect([exporters.alertmanager, service.pipelines.logs.exporters]).toEqual([
      { endpoint, generator_url, severity: 'critical' },
      ['clickhouse', 'alertmanager'],
    ]);
    await isValid(text);
  }
});

test("the pod waits for the Secret if only Alertmanager's address needs it", async () => {
  const { container } = await withValues({
    alertmanager: { endpoint: '${env:ALERTMANAGER}' },
    config: { exporters: { clickhouse: { password: null } } },
  });
  expect(container.envFrom[0].secretRef.optional).toBe(false);
});

test("the PrometheusRule has the example's rules, but none on workloads if the exporter tells of those", async () => {
  const prometheusRule = { ...ON, labels: { release: 'prometheus' } };
  const { groups } = YAML.parse(read('prometheus', 'alerts.yaml'));
  const { metadata, spec } = (await withValues({ prometheusRule })).PrometheusRule;
  expect([metadata.labels.release, spec.groups]).toEqual(['prometheus', groups]);
  const file = path.join(tempDir(), 'rules.yaml');
  fs.writeFileSync(file, YAML.stringify(spec));
  expect(await must('promtool', ['check', 'rules', file])).toContain('SUCCESS');
  const beside = (await withValues({ prometheusRule, alertmanager })).PrometheusRule.spec.groups;
  expect(beside.map(({ name }) => name)).toEqual(['containerd-collector']);
});

test("an exporter in the config gets the page's link, and one with no address yet is left out", async () => {
  const exporters = { 'alertmanager/own': alertmanager, alertmanager: { severity: 'critical' } };
  const { config } = await withValues({ ui: ON, config: { exporters } });
  expect([config.exporters['alertmanager/own'].generator_url, config.exporters.alertmanager]).toEqual([
    'http://localhost:8080/',
    undefined,
  ]);
});
