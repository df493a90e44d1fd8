// A real Kubernetes of one node: etcd, the control plane, a kubelet and containerd. It must run under ./isolate.
const { spawn } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const https = require('node:https');
const net = require('node:net');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const YAML = require('yaml');
const { peer } = require('../../peers/build');
const { installed } = require('../../peers/conda');
const { unpacked } = require('../../peers/debian');
const { later, tempDir } = require('../cleanup');
const { PAUSE } = require('../containerd/daemon');
const { busyboxImages } = require('../containerd/images');
const { must } = require('../processes');
const { until } = require('../waiting');

const NODE = 'node-1';
/** All three are from the ranges that are kept for documentation. */
const [NODE_IP, POD_NETWORK, SERVICE_NETWORK] = ['192.0.2.1', '198.51.100.0/24', '203.0.113.0/24'];
/** Where pods look for the API server. With no kube-proxy here, the node itself has that address. */
const API_SERVICE = '203.0.113.1';
const API = 'https://127.0.0.1:6443';
const SOCKET = '/run/containerd/containerd.sock';

const commandFor = (name) =>
  process.env.KUBERNETES_FROM_GO ? [peer('kubernetes'), name] : [installed('kubernetes', name)];

const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);

function configs(dir, token) {
  const routes = [NODE_IP, API_SERVICE].map((address) => ({ dst: `${address}/32` }));
  const cni = { type: 'ptp', ipam: { type: 'host-local', subnet: POD_NETWORK, routes } };
  const never = ['memory.available', 'nodefs.available', 'nodefs.inodesFree', 'imagefs.available'];
  const critical = { scopeName: 'PriorityClass', operator: 'In', values: ['system-node-critical'] };
  const quotas = {
    apiVersion: 'apiserver.config.k8s.io/v1',
    kind: 'ResourceQuotaConfiguration',
    limitedResources: [{ resource: 'pods', matchScopes: [critical] }],
  };
  return {
    tokens: `${token},admin,admin,system:masters\n`,
    // As on GKE, a pod of this class is admitted only where a quota covers it.
    'admission.yaml': YAML.stringify({
      apiVersion: 'apiserver.config.k8s.io/v1',
      kind: 'AdmissionConfiguration',
      plugins: [{ name: 'ResourceQuota', configuration: quotas }],
    }),
    'cni/pods.conflist': JSON.stringify({ cniVersion: '1.0.0', name: 'pods', plugins: [cni] }),
    'containerd.toml': `version = 2
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.nri.v1.nri"]
[plugins."io.containerd.grpc.v1.cri"]
  sandbox_image = "${PAUSE}"
  restrict_oom_score_adj = true
  disable_apparmor = true
  stream_server_address = "127.0.0.1"
  [plugins."io.containerd.grpc.v1.cri".cni]
    bin_dir = "${unpacked('usr', 'lib', 'cni')}"
    conf_dir = "${dir}/cni"
`,
    kubeconfig: YAML.stringify({
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster: { server: API, 'certificate-authority': `${dir}/api.crt` } }],
      users: [{ name: 'admin', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'admin' } }],
      'current-context': 'test',
    }),
    'kubelet.yaml': YAML.stringify({
      apiVersion: 'kubelet.config.k8s.io/v1beta1',
      kind: 'KubeletConfiguration',
      authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
      authorization: { mode: 'AlwaysAllow' },
      containerRuntimeEndpoint: `unix://${SOCKET}`,
      staticPodPath: `${dir}/static`,
      fileCheckFrequency: '2s',
      volumeStatsAggPeriod: '5s',
      featureGates: { KubeletCrashLoopBackOffMax: true },
      crashLoopBackOff: { maxContainerRestartPeriod: '20s' },
      // The rest keeps it from changing, or objecting to, the machine that it is a guest on.
      cgroupDriver: 'cgroupfs',
      cgroupRoot: `/${process.env.ISOLATED_CGROUP}`,
      enforceNodeAllocatable: [],
      evictionHard: Object.fromEntries(never.map((signal) => [signal, '0%'])),
      failCgroupV1: false,
      failSwapOn: false,
      imageGCHighThresholdPercent: 100,
      imageGCLowThresholdPercent: 99,
      makeIPTablesUtilChains: false,
      maxOpenFiles: Number(/open files +\d+ +(\d+)/.exec(fs.readFileSync('/proc/self/limits', 'utf8'))[1]),
      oomScoreAdj: 0,
      protectKernelDefaults: true,
      resolvConf: '',
      volumePluginDir: '/var/lib/kubelet/volume-plugins',
    }),
  };
}

function apiClient(ca, token) {
  const agent = new https.Agent({ ca, keepAlive: true });
  later(() => agent.destroy());
  return async (method, url, body) => {
    const type = method === 'PATCH' ? 'application/strategic-merge-patch+json' : 'application/json';
    const headers = { authorization: `Bearer ${token}`, 'content-type': type };
    const response = await new Promise((resolve, reject) => {
      https
        .request(API + url, { method, agent, headers }, resolve)
        .on('error', reject)
        .end(body && JSON.stringify(body));
    });
    const reply = await text(response);
    if (response.statusCode >= 300) throw new Error(`${method} ${url}: ${response.statusCode} ${reply}`);
    return response.headers['content-type']?.includes('json') ? JSON.parse(reply) : reply;
  };
}

function forward(address, port, loopbackPort) {
  const server = net.createServer((socket) => {
    const upstream = net.connect(loopbackPort, '127.0.0.1');
    for (const [from, to] of [
      [socket, upstream],
      [upstream, socket],
    ])
      from
        .on('error', () => to.destroy())
        .unref()
        .pipe(to);
  });
  server.listen(port, address).unref();
}

async function kubernetes() {
  if (!process.env.ISOLATED_CGROUP) throw new Error('a kubelet may run only under test/support/nodes/isolate');
  const [dir, token] = [tempDir(), randomBytes(16).toString('hex')];
  for (const folder of ['cni', 'static']) fs.mkdirSync(path.join(dir, folder));
  for (const [name, content] of Object.entries(configs(dir, token))) fs.writeFileSync(path.join(dir, name), content);
  const [key, cert, kubeconfig] = ['api.key', 'api.crt', 'kubeconfig'].map((name) => path.join(dir, name));
  const names = `subjectAltName=IP:127.0.0.1,IP:${NODE_IP},IP:${API_SERVICE}`;
  await must('openssl', [
    ...'req -x509 -newkey rsa:2048 -nodes -subj /CN=api -addext'.split(' '),
    names,
    '-keyout',
    key,
    '-out',
    cert,
  ]);
  await must('ip', ['-batch', '-'], {
    input: `link add node type bridge\naddr add ${NODE_IP}/32 dev node\naddr add ${API_SERVICE}/32 dev node\nlink set node up\n`,
  });
  forward(API_SERVICE, 443, new URL(API).port);

  const env = { ...process.env, PATH: `${path.dirname(peer('containerd'))}:${process.env.PATH}`, HOME: dir };
  const logOf = (name) => `/var/log/${name}.log`;
  const tail = (name) => () => `${name}:\n${fs.readFileSync(logOf(name), 'utf8').slice(-3000)}`;
  // One that a test starts again must outlive that test.
  const children = [];
  later(() => children.reverse().map((child) => child.kill('SIGKILL')));
  function start(name, command, ...args) {
    const log = fs.openSync(logOf(name), 'a');
    const child = spawn(command, args, { env, stdio: ['ignore', log, log] });
    children.push(child);
    return child;
  }
  const part = (name, values) => start(name, ...commandFor(name), ...flags(values));
  const ctr = (...args) => must(peer('ctr'), ['--address', SOCKET, '--namespace', 'k8s.io', ...args]);
  const api = apiClient(fs.readFileSync(cert), token);

  start('containerd', peer('containerd'), '--config', `${dir}/containerd.toml`);
  start('etcd', unpacked('usr', 'bin', 'etcd'), '--data-dir=/run/etcd');
  const apiFlags = {
    'etcd-servers': 'http://127.0.0.1:2379',
    'bind-address': '127.0.0.1',
    'advertise-address': NODE_IP,
    'tls-cert-file': cert,
    'tls-private-key-file': key,
    'token-auth-file': `${dir}/tokens`,
    'authorization-mode': 'RBAC',
    'service-account-issuer': API,
    'service-account-key-file': key,
    'service-account-signing-key-file': key,
    'service-cluster-ip-range': SERVICE_NETWORK,
    'kubelet-preferred-address-types': 'InternalIP',
    'allow-privileged': true,
    'admission-control-config-file': `${dir}/admission.yaml`,
  };
  let apiServer = part('kube-apiserver', apiFlags);
  await until(() => ctr('version'), tail('containerd'));
  await ctr('images', 'import', await busyboxImages([PAUSE]));
  await until(() => api('GET', '/readyz'), tail('kube-apiserver'));
  const client = { kubeconfig, 'leader-elect': false, 'secure-port': 0 };
  part('kube-scheduler', client);
  part('kube-controller-manager', {
    ...client,
    'service-account-private-key-file': key,
    'root-ca-file': cert,
    'node-monitor-grace-period': '10m',
    'flex-volume-plugin-dir': '/var/lib/kubelet/volume-plugins',
    // The default would start the workloads over a minute.
    'kube-api-qps': 200,
  });
  part('kubelet', { kubeconfig, config: `${dir}/kubelet.yaml`, 'node-ip': NODE_IP });
  const isReady = ({ status, spec }) =>
    !spec.taints && status.conditions.some((c) => c.type === 'Ready' && c.status === 'True');
  await until(async () => isReady(await api('GET', `/api/v1/nodes/${NODE}`)), tail('kubelet'));

  return {
    api,
    kubeconfig,
    access: { server: API, token, tls: { ca: fs.readFileSync(cert) } },
    ctr,
    async stopApi() {
      apiServer.kill('SIGKILL');
      await once(apiServer, 'exit');
    },
    async startApi() {
      apiServer = part('kube-apiserver', apiFlags);
      await until(() => api('GET', '/readyz'), tail('kube-apiserver'));
    },
    socket: SOCKET,
    staticPods: `${dir}/static`,
    import: (archive) => ctr('images', 'import', archive),
    helm: (...args) => must(installed('helm'), ['--kubeconfig', kubeconfig, ...args], { env: { HOME: dir } }),
    async addNamespace(name) {
      await api('POST', '/api/v1/namespaces', { metadata: { name } });
      await until(() => api('GET', `/api/v1/namespaces/${name}/serviceaccounts/default`));
    },
    /** The URL at which pods reach a server that listens on loopback. */
    expose(url) {
      const { port } = new URL(url);
      forward(NODE_IP, port, port);
      return `http://${NODE_IP}:${port}`;
    },
  };
}

module.exports = { kubernetes, NODE, NODE_IP };
