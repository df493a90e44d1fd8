// From a container's exit under a real kubelet to Alertmanager's webhook. Each pod is a workload, and so a page, of its own.
const { alertmanager } = require('../support/alertmanager');
const { kubernetes } = require('../support/nodes/kubernetes');
const { container, handleOf, prepare } = require('../support/nodes/workloads');
const { range } = require('../support/numbers');
const { node, pipeline } = require('../support/product/cli');
const { median, percentile } = require('./meters');

const AT_A_TIME = 5;

async function alerts(count = 200) {
  const [machine, server] = [await kubernetes(), await alertmanager()];
  const containers = [container('app', 'echo "FATAL no database"; sleep 2; exit 1')];
  const waiting = range(count).map((number) => ({
    kind: 'Pod',
    namespace: 'loops',
    name: `loop-${number}`,
    containers,
  }));
  await prepare(machine, waiting);
  const receiver = { failures: true, failure_log_lines: 20, kubernetes: { auth_type: 'kubeConfig' } };
  const options = { receiver, processors: { batch: { timeout: '10s' } } };
  await node(pipeline(machine, { alertmanager: { endpoint: server.url } }, options)).start({
    env: { KUBECONFIG: machine.kubeconfig },
  });
  const [delays, errors] = [[], []];
  async function crash(workload) {
    const pod = handleOf(machine, workload);
    await pod.create();
    const {
      at,
      alerts: [alert],
    } = await server.page(workload.name);
    // An alert starts at its first failure's exit.
    delays.push(at - Date.parse(alert.startsAt));
    if (alert.annotations.error) errors.push(alert.annotations.error);
    await pod.remove('gracePeriodSeconds=1');
  }
  await Promise.all(
    range(AT_A_TIME).map(async () => {
      while (waiting.length > 0) await crash(waiting.shift());
    }),
  );
  const times = { 'p50 ms': median(delays), 'p99 ms': percentile(delays, 0.99), 'most ms': Math.max(...delays) };
  return { crashed: { pages: delays.length, 'with the error': errors.length, ...times } };
}

module.exports = { alerts };
