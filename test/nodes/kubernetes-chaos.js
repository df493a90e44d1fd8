// Pods fail, and others are taken down, while the collector's way to the API server is broken in one way after another.
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const https = require('node:https');
const path = require('node:path');
const { later, tempDir } = require('../support/cleanup');
const { kubeconfigOf } = require('../support/kubernetes/kubeconfig');
const { failuresIn, ofType, workloadOf } = require('../support/nodes/truth');
const { answers, container, handleOf } = require('../support/nodes/workloads');
const { otlpHttp } = require('../support/otlp/backends');
const { node, pipeline } = require('../support/product/cli');
const { until } = require('../support/waiting');

const IN_CHAOS = '/api/v1/namespaces/chaos';
const BINDINGS = '/apis/rbac.authorization.k8s.io/v1/clusterrolebindings';

/** Passes requests on to the API server, unless `answer` is set. `statuses` are those that were given. */
async function gateTo({ server: url, tls }) {
  const gate = { statuses: [], cut: () => server.closeAllConnections() };
  const server = http.createServer((request, response) => {
    response.on('close', () => gate.statuses.push(response.statusCode));
    if (gate.answer?.(request, response)) return;
    const { authorization, accept } = request.headers;
    const upstream = https.get(
      url + request.url,
      { ...tls, headers: { authorization, accept }, agent: false },
      (answer) => {
        response.writeHead(answer.statusCode).flushHeaders();
        answer.on('error', () => response.destroy()).pipe(response);
      },
    );
    upstream.on('error', () => response.destroy());
    response.on('close', () => upstream.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  later(() => server.close().closeAllConnections());
  return Object.assign(gate, { url: `http://127.0.0.1:${server.address().port}` });
}

/** An account with the rights of the chart's two. Its token is good for as long as a Secret exists. */
async function accountOn({ api }) {
  const [tokenFile, roles] = [path.join(tempDir(), 'token'), ['default-plain', 'default-plain-cluster']];
  const subjects = [{ kind: 'ServiceAccount', namespace: 'chaos', name: 'default' }];
  let keys = 0;
  return {
    tokenFile,
    grant: () =>
      Promise.all(
        roles.map((name) =>
          api('POST', BINDINGS, {
            metadata: { name: `chaos-${name}` },
            roleRef: { kind: 'ClusterRole', name },
            subjects,
          }),
        ),
      ),
    revoke: () => Promise.all(roles.map((name) => api('DELETE', `${BINDINGS}/chaos-${name}`))),
    async newToken() {
      const boundObjectRef = { apiVersion: 'v1', kind: 'Secret', name: `key-${++keys}` };
      await api('POST', `${IN_CHAOS}/secrets`, { metadata: { name: boundObjectRef.name } });
      const { status } = await api('POST', `${IN_CHAOS}/serviceaccounts/default/token`, { spec: { boundObjectRef } });
      fs.writeFileSync(tokenFile, status.token);
    },
    endToken: () => api('DELETE', `${IN_CHAOS}/secrets/key-${keys}`),
  };
}

/** Each ends only once the file `go` exists in `dir`, or else is deleted then. */
function incidentsOf(round, dir) {
  const more = { volumeMounts: [{ name: 'signal', mountPath: '/signal' }] };
  const pod = { restartPolicy: 'Never', volumes: [{ name: 'signal', hostPath: { path: dir } }] };
  const livenessProbe = {
    exec: { command: ['sh', '-c', '[ ! -e /signal/go ]'] },
    periodSeconds: 1,
    failureThreshold: 1,
    timeoutSeconds: 30,
  };
  return [
    ['quits', 'crashed', container('app', 'until [ -e /signal/go ]; do sleep 1; done; exit 137', more)],
    ['sickens', 'probe_failed', container('app', answers(1), { ...more, livenessProbe })],
    ['leaves', undefined, container('app', answers(1), more)],
  ].map(([name, cause, app]) => ({
    kind: 'Pod',
    namespace: 'chaos',
    name: `${name}-${round}`,
    containers: [app],
    pod,
    cause,
  }));
}

/** `witnessed` are the records of a collector that is left alone. Resolves with those of the other, and with the truth. */
async function chaos(cluster, witnessed) {
  await cluster.addNamespace('chaos');
  const [gate, account, backend] = [await gateTo(cluster.access), await accountOn(cluster), await otlpHttp()];
  await Promise.all([account.grant(), account.newToken()]);
  const kubernetes = { auth_type: 'kubeConfig', stuck_after: '5s' };
  const config = pipeline(cluster, { otlp_http: backend.config }, { receiver: { failures: true, kubernetes } });
  config.receivers.kubernetes_cluster = kubernetes;
  config.service.pipelines.logs.receivers.push('kubernetes_cluster');
  const [here, env] = [node(config), { KUBECONFIG: kubeconfigOf(gate.url, { tokenFile: account.tokenFile }) }];
  let collector = await here.start({ env });

  async function refusedWith(status) {
    gate.statuses = [];
    // The server checks only a new request, and remembers a token for some seconds.
    await until(() => gate.statuses.includes(status) || gate.cut());
  }
  function answering(answer) {
    gate.answer = answer;
    gate.cut();
  }
  const expire = (request, response) =>
    request.url.includes('watch=') && response.end(`${JSON.stringify({ type: 'ERROR', object: { code: 410 } })}\n`);
  const restart = async () => {
    collector = await here.start({ env });
  };
  const FAULTS = {
    stopped: [cluster.stopApi, cluster.startApi],
    expired: [() => answering(expire), () => answering()],
    forbidden: [() => account.revoke().then(() => refusedWith(403)), account.grant],
    throttled: [
      () => answering((_, response) => response.writeHead(429, { 'retry-after': '2' }).end()),
      () => answering(),
    ],
    rotated: [() => account.endToken().then(() => refusedWith(401)), account.newToken],
    killed: [() => collector.stop('SIGKILL'), restart],
  };

  // These two hold throughout, and so must be one spell each.
  const stuck = [
    { name: 'pulls', containers: [container('app', 'true', { image: 'shop/app:missing' })] },
    { name: 'waits', containers: [container('app', 'true')], pod: { nodeSelector: { disk: 'fast' } } },
  ].map((each) => handleOf(cluster, { kind: 'Pod', namespace: 'chaos', ...each }));
  const expected = { 'Pod pulls app image_pull_failed': 1, 'Pod waits unschedulable': 1 };
  await Promise.all(stuck.map((it) => it.create()));
  const ours = () => backend.records.filter(({ resource }) => resource['k8s.namespace.name'] === 'chaos');
  const hasExited = (name) =>
    ofType('TaskExit', witnessed).some(
      (each) =>
        workloadOf(each) === name && each.resource['k8s.container.name'] && !each.attributes['containerd.exec.id'],
    );

  for (const [round, [begin, end]] of Object.entries(FAULTS)) {
    const dir = tempDir();
    const incidents = incidentsOf(round, dir);
    const handles = incidents.map((each) => handleOf(cluster, each));
    await Promise.all(handles.map((it) => it.create().then(() => it.running())));
    const leaves = handles.at(-1);
    // A stopped server takes no deletion.
    if (round === 'stopped') await leaves.remove();
    await begin();
    fs.writeFileSync(path.join(dir, 'go'), '');
    if (round !== 'stopped') await leaves.remove();
    await until(() => incidents.every(({ name }) => hasExited(name)));
    await end();
    for (const { name, cause } of incidents) if (cause) expected[`Pod ${name} app ${cause}`] = 1;
    await until(() => Object.keys(failuresIn(ours())).length >= Object.keys(expected).length).catch(() => {});
  }
  await Promise.all(stuck.map((it) => it.remove()));
  await until(() => ofType('FailureEnded', ours()).length >= stuck.length);
  await collector.stop();
  const spells = new Set();
  const isRepeat = (record) => {
    const { spell } = JSON.parse(record.attributes['containerd.event.payload']);
    return spell && (spells.has(spell) || !spells.add(spell));
  };
  const failures = ofType('ContainerFailure', ours());
  expect(new Set(failures.map(({ attributes }) => attributes['log.record.uid'])).size).toBe(failures.length);
  return { records: failures.filter((record) => !isRepeat(record)), expected };
}

module.exports = { chaos };
