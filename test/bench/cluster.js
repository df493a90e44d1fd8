// Objects of a production cluster's size, for the simulated API server.
const { privateCa } = require('../support/certificates');
const { fakeApi } = require('../support/kubernetes/fake-api');
const { kubeconfigOf } = require('../support/kubernetes/kubeconfig');
const { ownedBy, podOf, running } = require('../support/kubernetes/objects');
const { range } = require('../support/numbers');
const { hex, labelsOf } = require('./load');

const env = range(60).map((index) => ({ name: `SERVICE_${index}_PORT`, value: `tcp://10.0.0.${index}:8080` }));
const managedFields = [
  {
    fieldsV1: Object.fromEntries(
      range(400).map((index) => [`k:{"name":"FIELD_${index}"}`, { '.': {}, 'f:value': {} }]),
    ),
  },
];
const probe = { exec: { command: ['check'] }, periodSeconds: 10 };

/** Some 30 kB of JSON. Its labels are those of the benchmark's sandbox with that number. */
function bigPod(number, { spec, status } = {}) {
  const labels = labelsOf(number);
  const [name, namespace, uid] = ['name', 'namespace', 'uid'].map((key) => labels[`io.kubernetes.pod.${key}`]);
  const containers = {
    app: { env, livenessProbe: probe, readinessProbe: probe, status: running(hex(number)) },
    proxy: { env, status: running(hex(`proxy ${number}`)) },
  };
  const metadata = { namespace, uid, labels, managedFields, ...ownedBy('ReplicaSet', name.slice(0, -6)) };
  return podOf(name, { metadata, containers, spec, status });
}

/** Over TLS, as a real one is. */
async function simulatedApi() {
  const { server, client } = privateCa();
  const api = Object.assign(await fakeApi({ ...server, requestCert: false }), { keepHistory: false });
  api.env.KUBECONFIG = kubeconfigOf(api.url, { token: 'benchmark' }, { 'certificate-authority': client.ca_file });
  return api;
}

async function apiOfFullNode() {
  const api = await simulatedApi();
  for (const number of range(110)) api.put('pods', bigPod(number));
  return api;
}

module.exports = { bigPod, simulatedApi, apiOfFullNode };
