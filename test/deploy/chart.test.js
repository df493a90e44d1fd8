// The chart, through Helm itself. The nodes suite installs it.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { installed } = require('../peers/conda');
const { releasedChart } = require('../peers/last-release');
const { tempDir } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { must } = require('../support/processes');
const { cli, node } = require('../support/product/cli');
const {
  CHART,
  SECRET_DIR,
  PASSWORD_FILE,
  PASSWORD_VARIABLE,
  render,
  objectsIn,
  partsOf,
  withValues,
  validate,
} = require('./chart');
const { read } = require('./examples');

test('renders to the plain manifest', async () => {
  expect(await render()).toBe(read('kubernetes', 'daemonset.yaml'));
});

test.each(['prod-eu', 12345678, 'a${b}'])(
  'clusterName %j is on the records of the nodes and of the cluster',
  async (clusterName) => {
    const { ConfigMap } = await withValues({
      clusterName,
      config: { receivers: { containerd: { heartbeat_interval: '20s' } } },
    });
    for (const text of [ConfigMap.data['config.yaml'], ConfigMap.data['cluster.yaml']]) {
      const flags = node(text.replaceAll(PASSWORD_FILE, 'secret')).flags();
      const { stdout, stderr } = await cli(['print-config', '--format', 'json', ...flags], {
        env: { POD_IP: '10.0.0.1', NODE_NAME: 'n' },
      });
      const { receivers, processors, service } = JSON.parse(stdout);
      expect([
        stderr,
        Object.values(receivers),
        service.pipelines.logs.processors,
        processors['resource/cluster_name'],
      ]).toMatchObject([
        '',
        [{ heartbeat_interval: '20s' }],
        ['batch', 'resource/cluster_name'],
        // What is printed can be loaded again, and so has its $ doubled.
        { attributes: [{ key: 'k8s.cluster.name', value: `${clusterName}`.replace('$', () => '$$') }] },
      ]);
    }
  },
);

test.each([
  ['values.yaml', '/run/containerd'],
  ['values-k3s.yaml', '/run/k3s/containerd'],
  ['values-k0s.yaml', '/run/k0s'],
  ['values-microk8s.yaml', '/var/snap/microk8s/common/run'],
])('with %s passes lint, mounts %s, and holds a valid config', async (file, folder) => {
  const values = ['--values', path.join(CHART, file)];
  expect(await must(installed('helm'), ['lint', '--strict', CHART, ...values])).toContain('0 chart(s) failed');
  const { ConfigMap, DaemonSet } = objectsIn(await render(...values));
  expect(DaemonSet.spec.template.spec.volumes[0].hostPath).toEqual({ path: folder, type: 'Directory' });
  for (const POD_IP of ['10.0.0.1', 'fd00::1']) {
    expect(await validate(ConfigMap, { POD_IP }, { CLICKHOUSE_PASSWORD: 'x' })).toMatchObject({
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
    true,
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
    exporters: { clickhouse: { ...exporters.clickhouse, password: PASSWORD_FILE } },
  });
  expect(pod.volumes.map(({ name }) => name)).toEqual(['containerd', 'data', 'config', 'cgroups', 'collector-secret']);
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
      volumes.slice(4, -1).map(({ hostPath }) => hostPath.path),
    ];
  }
  expect(await withValue('kernelLog=true')).toEqual(['/dev/kmsg', undefined, true, []]);
  expect(await withValue('kernelLog=off')).toEqual(['off', undefined, undefined, []]);
  expect(await render('--kube-version', '1.29.0')).not.toContain('recursiveReadOnly');
  expect(await withValue('failureLogLines=20,podLogsDir=null,kubeletDir=/var/lib/k0s/kubelet')).toEqual([
    'off',
    20,
    undefined,
    ['/var/log/pods'],
  ]);
});

test("passes the pod's settings on", async () => {
  const term = { matchExpressions: [{ key: 'kind', operator: 'NotIn', values: ['virtual'] }] };
  const values = {
    affinity: { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: [term] } } },
    podLabels: { team: 'a', shard: 12345678, mesh: false, 'app.kubernetes.io/name': 'other' },
    extraEnv: [
      { name: 'HTTPS_PROXY', value: 'http://proxy:3128' },
      { name: 'NODE_NAME', value: 'own' },
    ],
    extraEnvFrom: [{ configMapRef: { name: 'proxy' } }],
    extraVolumes: [{ name: 'tls', secret: { secretName: 'tls' } }],
    extraVolumeMounts: [{ name: 'tls', mountPath: '/tls' }],
  };
  const { DaemonSet, labels, pod, container } = await withValues(values);
  expect(labels).toEqual({ team: 'a', shard: '12345678', mesh: 'false', ...DaemonSet.spec.selector.matchLabels });
  expect(container.env.map(({ name }) => name)).toEqual(['CONTAINERD_ADDRESS', 'POD_IP', 'HTTPS_PROXY', 'NODE_NAME']);
  expect({
    affinity: pod.affinity,
    podLabels: values.podLabels,
    extraEnv: container.env.slice(2),
    extraEnvFrom: container.envFrom.slice(1),
    extraVolumes: pod.volumes.slice(-1),
    extraVolumeMounts: container.volumeMounts.slice(-1),
  }).toEqual(values);
});

test("on the host's network it still resolves Services, and its ports follow the config", async () => {
  const prometheus = { host: '${env:POD_IP}', port: 18888 };
  const config = {
    extensions: { health_check: { endpoint: '[${env:POD_IP}]:23133' } },
    service: { telemetry: { metrics: { readers: [{ pull: { exporter: { prometheus } } }] } } },
  };
  const { pod, container } = await withValues({ hostNetwork: true, config });
  expect([pod.hostNetwork, pod.dnsPolicy, container.ports.map(({ containerPort }) => containerPort)]).toEqual([
    true,
    'ClusterFirstWithHostNet',
    [23133, 18888],
  ]);
  expect((await withValues({ hostNetwork: true, dnsPolicy: 'Default' })).pod.dnsPolicy).toBe('Default');
});

describe('the security context', () => {
  const ROOT_USER = { runAsUser: 0, readOnlyRootFilesystem: true };
  const LOCKED = {
    ...ROOT_USER,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ['ALL'] },
    seccompProfile: { type: 'RuntimeDefault' },
  };
  const seLinuxOptions = { type: 'spc_t' };

  test.each([
    [{ securityContext: { seLinuxOptions } }, { ...LOCKED, seLinuxOptions }],
    [{ securityContext: { readOnlyRootFilesystem: false } }, { ...LOCKED, readOnlyRootFilesystem: false }],
    [{ securityContext: { seccompProfile: null } }, { ...LOCKED, seccompProfile: undefined }],
    [
      { securityContext: { capabilities: { add: ['DAC_OVERRIDE'] } } },
      { ...LOCKED, capabilities: { add: ['DAC_OVERRIDE'], drop: ['ALL'] } },
    ],
    // The API server refuses a privileged container that may not escalate.
    [{ securityContext: { privileged: true } }, { ...ROOT_USER, privileged: true }],
    [
      { kernelLog: true, securityContext: { seLinuxOptions } },
      { ...ROOT_USER, privileged: true, seLinuxOptions },
    ],
    [{ podSecurityContext: { runAsUser: 1000, seLinuxOptions } }, { ...LOCKED, runAsUser: undefined }],
  ])('takes %j', async (values, expected) => {
    const { pod, container } = await withValues(values);
    expect([container.securityContext, pod.securityContext]).toEqual([expected, values.podSecurityContext]);
  });
});

test('a probe can be tuned, given another check, added or removed', async () => {
  const probesWith = async (values) => {
    const { livenessProbe, readinessProbe, startupProbe } = (await withValues(values)).container;
    return [livenessProbe, readinessProbe, startupProbe];
  };
  const httpGet = { path: '/', port: 'health' };
  expect(
    await probesWith({
      livenessProbe: { failureThreshold: 30 },
      readinessProbe: { httpGet: { path: '/' } },
      startupProbe: { periodSeconds: 2 },
    }),
  ).toEqual([
    { httpGet, timeoutSeconds: 5, failureThreshold: 30 },
    { httpGet, timeoutSeconds: 5 },
    { httpGet, timeoutSeconds: 5, periodSeconds: 2 },
  ]);
  const tcpSocket = { port: 'metrics' };
  expect(await probesWith({ livenessProbe: { enabled: false }, readinessProbe: { tcpSocket } })).toEqual([
    undefined,
    { tcpSocket, timeoutSeconds: 5 },
    undefined,
  ]);
});

test("the PodMonitor selects the pods' metrics port, and names each target after its node", async () => {
  const [relabeling, drop] = [
    { targetLabel: 'cluster', replacement: 'eu' },
    { action: 'labeldrop', regex: 'topic' },
  ];
  const { PodMonitor, labels, container } = await withValues({
    podMonitor: {
      enabled: true,
      labels: { release: 'prometheus' },
      interval: '1m',
      scrapeTimeout: '20s',
      relabelings: [relabeling],
      metricRelabelings: [drop],
    },
  });
  const fromNode = (targetLabel) => ({
    action: 'replace',
    sourceLabels: ['__meta_kubernetes_pod_node_name'],
    targetLabel,
  });
  const { selector, jobLabel, podMetricsEndpoints } = PodMonitor.spec;
  expect([PodMonitor.metadata.labels.release, selector.matchLabels, labels[jobLabel]]).toEqual([
    'prometheus',
    labels,
    'containerd-collector',
  ]);
  expect(podMetricsEndpoints).toEqual([
    {
      port: container.ports.find(({ containerPort }) => containerPort === 8888).name,
      honorLabels: true,
      interval: '1m',
      scrapeTimeout: '20s',
      relabelings: [fromNode('node'), fromNode('instance'), relabeling],
      metricRelabelings: [drop],
    },
  ]);
});

test.each([
  [{}, '1.33.0', 'system-node-critical', false],
  [{}, '1.33.5-gke.1080000', 'system-node-critical', true],
  [{ resourceQuota: true }, '1.33.0', 'system-node-critical', true],
  [{ resourceQuota: false }, '1.33.5-gke.1080000', 'system-node-critical', false],
  [{ priorityClassName: 'agents' }, '1.33.5-gke.1080000', 'agents', false],
  [{ priorityClassName: '' }, '1.33.5-gke.1080000', undefined, false],
])('with %j on %s the priority class is %s, and it has a quota: %s', async (values, version, name, hasQuota) => {
  const { pod, ResourceQuota } = await withValues(values, '--kube-version', version);
  expect([pod.priorityClassName, ResourceQuota?.spec.scopeSelector.matchExpressions[0].values]).toEqual([
    name,
    hasQuota ? [name] : undefined,
  ]);
});

describe('access to the API server', () => {
  const allIn = async (...args) => YAML.parseAllDocuments(await render(...args)).map((document) => document.toJS());
  const kindsWith = async (value) => [...new Set((await allIn('--set', value)).map(({ kind }) => kind))].sort();
  const clusterConfigOf = ({ ConfigMap }) => YAML.parse(ConfigMap.data['cluster.yaml']);

  test("is to list and watch alone, for accounts in the release's namespace", async () => {
    const all = await allIn('--namespace', 'ops');
    const rules = all.filter(({ kind }) => kind === 'ClusterRole').map((role) => role.rules);
    expect([...new Set(rules.flat().flatMap(({ verbs }) => verbs))]).toEqual(['list', 'watch']);
    expect(rules[0].flatMap(({ resources }) => resources)).toEqual(['pods', 'events']);
    const accounts = all.flatMap(({ spec }) => spec?.template.spec.serviceAccountName ?? []);
    expect(all.flatMap(({ subjects }) => subjects ?? [])).toEqual(
      accounts.map((name) => ({ kind: 'ServiceAccount', name, namespace: 'ops' })),
    );
  });

  test.each(['kubernetes=off', 'kubernetes=false', 'failures=false', 'namespaces={moby}'])(
    'is none with %s',
    async (value) => {
      const setting = `config.receivers.containerd.${value}`;
      const { pod } = partsOf(await render('--set', setting));
      expect([await kindsWith(setting), pod.automountServiceAccountToken]).toEqual([['ConfigMap', 'DaemonSet'], false]);
    },
  );

  test("can be the user's own account, or without the cluster's replica", async () => {
    expect(await kindsWith('serviceAccountName=mine')).toEqual(['ConfigMap', 'DaemonSet', 'Deployment']);
    expect(await kindsWith('cluster.enabled=false')).not.toContain('Deployment');
  });

  test("the cluster's replica has the nodes' config, valid, and none of their privilege", async () => {
    const parts = await withValues({
      kernelLog: true,
      cluster: { existingClaim: 'data' },
      config: { receivers: { containerd: { kubernetes: { stuck_after: '1m', node: 'n' } } } },
    });
    const { containers, volumes } = parts.Deployment.spec.template.spec;
    expect(clusterConfigOf(parts)).toEqual({
      ...parts.config,
      receivers: { kubernetes_cluster: { stuck_after: '1m' } },
      service: {
        ...parts.config.service,
        pipelines: { logs: { ...parts.config.service.pipelines.logs, receivers: ['kubernetes_cluster'] } },
      },
    });
    expect([containers[0].securityContext.privileged, volumes.filter(({ hostPath }) => hostPath)]).toEqual([
      undefined,
      [],
    ]);
    const ConfigMap = { data: { 'config.yaml': parts.ConfigMap.data['cluster.yaml'] } };
    expect(await validate(ConfigMap, {}, { CLICKHOUSE_PASSWORD: 'x' })).toMatchObject({ status: 0, stderr: '' });
  });

  test('a kubernetes_cluster in the config is for that replica, and runs on no node', async () => {
    const receivers = { kubernetes_cluster: { stuck_after: '9m' } };
    const parts = await withValues({
      config: { receivers, service: { pipelines: { logs: { receivers: ['containerd', 'kubernetes_cluster'] } } } },
    });
    expect([clusterConfigOf(parts).receivers, JSON.stringify(parts.config).includes('kubernetes_cluster')]).toEqual([
      receivers,
      false,
    ]);
  });
});

describe('the Secret', () => {
  const otlp = (headers, others = { clickhouse: null }) => ({
    config: {
      exporters: { ...others, otlp_http: { endpoint: 'http://otel:4318', headers } },
      service: { pipelines: { logs: { exporters: ['otlp_http'] } } },
    },
  });
  const password = (value) => ({ config: { exporters: { clickhouse: { password: value } } } });

  test.each([
    ['the default config', {}, true],
    ['OTLP alone', otlp(), false],
    ['OTLP, with ClickHouse left unused', otlp({}, {}), false],
    ['a token in a variable', otlp({ token: 'Bearer ${env:TOKEN}' }), true],
    ['a token in a variable without env:', otlp({ token: '${TOKEN}' }), true],
    ['a token in its file', otlp({ token: `\${file:${SECRET_DIR}/TOKEN}` }), true],
    ['a token in another file', otlp({ token: '${file:/token}' }), false],
    ['a variable with a default, and an escaped one', otlp({ a: '${env:A:-a}', b: '$${env:B}' }), false],
    ['a token from extraEnv', { ...otlp({ token: '${env:T}' }), extraEnv: [{ name: 'T', value: 't' }] }, false],
    [
      'a token from extraEnvFrom',
      { ...otlp({ token: '${env:T}' }), extraEnvFrom: [{ secretRef: { name: 't' } }] },
      false,
    ],
    ['ClickHouse with no password', password(null), false],
  ])('with %s, the pod waits for it only if it is needed', async (_, values, needed) => {
    const { pod, container } = await withValues(values);
    const reference = { name: 'containerd-collector', optional: !needed };
    expect([container.envFrom[0].secretRef, pod.volumes.at(-1).projected.sources.at(-1).secret]).toEqual([
      reference,
      reference,
    ]);
  });

  test.each([[{ clickhouse: null }], [{}]])('an OTLP config is valid without it, beside %j', async (others) => {
    expect((await validate((await withValues(otlp({}, others))).ConfigMap)).status).toBe(0);
  });

  test.each([
    [{}, PASSWORD_FILE],
    [{ secretName: '' }, PASSWORD_VARIABLE],
    [{ extraEnv: [{ name: 'CLICKHOUSE_PASSWORD', value: 'x' }] }, PASSWORD_VARIABLE],
    [{ extraEnvFrom: [{ secretRef: { name: 'other' } }] }, PASSWORD_VARIABLE],
    [password('${env:OTHER}'), '${env:OTHER}'],
  ])('with %j the password is %s', async (values, expected) => {
    expect((await withValues(values)).config.exporters.clickhouse.password).toBe(expected);
  });

  test('is mounted whole, so that the kubelet updates it', async () => {
    const { pod, container } = await withValues({});
    expect(container.volumeMounts.at(-1)).toEqual({
      name: pod.volumes.at(-1).name,
      mountPath: SECRET_DIR,
      readOnly: true,
    });
  });
});

describe('the schema', () => {
  test.each([
    ['hostNetwrok=true', 'hostNetwrok'],
    ['hostNetwork=yes', 'hostNetwork'],
    ['image.tga=1', 'tga'],
    ['containerd.socket=unix:///run/containerd/containerd.sock', 'socket'],
    ['dataDir=data', 'dataDir'],
    ['failureLogLines=-1', 'failureLogLines'],
    ['shutdownTimeoutSeconds=10s', 'shutdownTimeoutSeconds'],
    ['extraEnv.A=b', 'extraEnv'],
    ['extraEnv[0].name=A,extraEnv[0].value=1', 'value'],
    ['livenessProbe.timeout=1', 'timeout'],
    ['podMonitor.interval=30', 'interval'],
    ['failureLogLines=500', 'failureLogLines'],
    ['shutdownTimeoutSeconds=3601', 'shutdownTimeoutSeconds'],
    ['alertmanager.endpoint=alertmanager:9093', 'endpoint'],
    ['alertmanager.endpoint={http://a,b}', 'endpoint'],
    ['ui.url=https://ops.example/?token=a', 'url'],
    ['image.digest=abc', 'digest'],
    ['ui.clickhouse.user=reader', 'user'],
    ['ui.ingress.host=192.0.2.1', 'host'],
    ['commonLabels.chart=c-1.0+build', 'chart'],
    ['fullnameOverride=My_Name', 'fullnameOverride'],
    ['updateStrategy.rollingUpdate.maxSurge=1', 'maxSurge'],
    ['config.receivers.containerd.failure_log_lines=500', 'failure_log_lines'],
    ['config.receivers.containerd.kubernetes.stuck_afer=1m', 'stuck_afer'],
    ['config.exporters.clickhouse.pasword=a', 'pasword'],
    ['config.exporters.loki.endpoint=http://a', 'loki'],
    ['config.exporters.otlp_http.encoding=xml', 'encoding'],
  ])('refuses %s', async (value, key) => {
    await expect(render('--set', value)).rejects.toThrow(new RegExp(`specifications of the schema.*${key}`, 's'));
  });

  test.each([
    ['failureLogLines', 200],
    ['shutdownTimeoutSeconds', 3600],
  ])('has the same bound for %s as text', (key, most) => {
    const { pattern, maximum } = JSON.parse(read('helm', 'containerd-collector', 'values.schema.json')).properties[key];
    expect([maximum, range(2 * most).filter((number) => `${number}`.match(pattern))]).toEqual([most, range(most + 1)]);
  });

  test.each([
    'clickhouse-and-otlp.yaml',
    'filtering.yaml',
    'fleet.yaml',
    'backends/datadog.yaml',
    'backends/loki.yaml',
  ])('takes the config %s', async (name) => {
    const config = YAML.parse(read(name));
    expect((await withValues({ config })).config.service.pipelines).toMatchObject(config.service.pipelines);
  });

  test('takes numbers as text, a tag as a number, and the keys of a parent chart', async () => {
    const values = {
      failureLogLines: '5',
      shutdownTimeoutSeconds: '15',
      image: { tag: 20270102 },
      global: {},
      enabled: true,
    };
    const { pod, container, config } = await withValues(values);
    expect([config.receivers.containerd.failure_log_lines, pod.terminationGracePeriodSeconds, container.image]).toEqual(
      [5, 35, 'registry.example/containerd-collector:20270102'],
    );
  });
});

test('an upgrade with --reuse-values, which has none of the newer values, keeps the probes and the restrictions', async () => {
  const oldest = `image imagePullSecrets containerd dataDir secretName shutdownTimeoutSeconds resources tolerations
    nodeSelector priorityClassName podAnnotations extraVolumes extraVolumeMounts config`.split(/\s+/);
  const chart = path.join(tempDir(), 'chart');
  fs.cpSync(CHART, chart, { recursive: true });
  const values = YAML.parse(read('helm', 'containerd-collector', 'values.yaml'));
  fs.writeFileSync(
    path.join(chart, 'values.yaml'),
    YAML.stringify(Object.fromEntries(oldest.map((key) => [key, values[key]]))),
  );
  expect(await must(installed('helm'), ['template', 'containerd-collector', chart])).toBe(await render());
});

test.each(['values.yaml', 'values-k0s.yaml', 'values-k3s.yaml', 'values-microk8s.yaml'])(
  "the last release's %s still installs, with the same selector",
  async (file) => {
    const old = releasedChart(tempDir());
    const values = ['--values', path.join(old, file)];
    const before = partsOf(await must(installed('helm'), ['template', 'containerd-collector', old, ...values]));
    const { DaemonSet, pod } = partsOf(await render(...values));
    expect([DaemonSet.metadata.name, DaemonSet.spec.selector, pod.volumes.slice(0, 2)]).toEqual([
      before.DaemonSet.metadata.name,
      before.DaemonSet.spec.selector,
      before.pod.volumes.slice(0, 2),
    ]);
  },
);

test('every object and pod has the common labels and the given name, and no selector changes', async () => {
  const on = ['ui.enabled', 'ui.ingress.enabled', 'podMonitor.enabled', 'prometheusRule.enabled', 'resourceQuota'];
  const flags = [...on.map((key) => `${key}=true`), 'ui.ingress.host=a', 'secretName=own', 'image.repository=own'];
  const text = await render('--set', `${flags},fullnameOverride=agent,commonLabels.team=1`);
  const all = YAML.parseAllDocuments(text).map((document) => document.toJS());
  const labelled = all.flatMap(({ metadata, spec }) => [metadata, ...(spec?.template ? [spec.template.metadata] : [])]);
  expect([labelled.length, new Set(labelled.map(({ labels }) => labels.team))]).toEqual([20, new Set(['1'])]);
  expect(JSON.stringify(all.map(({ spec }) => spec?.selector))).not.toContain('team');
  const objects = JSON.stringify(all.map((each) => (each.kind === 'PrometheusRule' ? each.metadata : each)));
  expect(objects).not.toMatch(/"(name|secretName|serviceAccountName)":"[^"]*containerd-collector/);
});

test('an annotation is text, however it is written', async () => {
  const { DaemonSet } = await withValues({ podAnnotations: { 'prometheus.io/port': 9999, mesh: false } });
  expect(DaemonSet.spec.template.metadata.annotations).toMatchObject({ 'prometheus.io/port': '9999', mesh: 'false' });
});

test('takes a digest, and a strategy', async () => {
  const digest = `sha256:${'a'.repeat(64)}`;
  const strategyOf = async (updateStrategy) => (await withValues({ updateStrategy })).DaemonSet.spec.updateStrategy;
  expect((await withValues({ image: { digest } })).container.image).toBe(
    `registry.example/containerd-collector:0.2.0@${digest}`,
  );
  expect([await strategyOf({ type: 'OnDelete' }), await strategyOf({ rollingUpdate: { maxUnavailable: 3 } })]).toEqual([
    { type: 'OnDelete' },
    { type: 'RollingUpdate', rollingUpdate: { maxUnavailable: 3 } },
  ]);
});
