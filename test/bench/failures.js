// What failures cost: on a crowded node, for a large cluster, and in time under a real kubelet.
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support/cleanup');
const { events } = require('../support/containerd/envelopes');
const { killLines } = require('../support/containerd/fake-node');
const { condition, stamp } = require('../support/kubernetes/objects');
const { kubernetes } = require('../support/nodes/kubernetes');
const { answers, container, handleOf, prepare } = require('../support/nodes/workloads');
const { range } = require('../support/numbers');
const { otlpHttp, payloadOf, typeOf } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { metricsOn, node, pipeline, scrape } = require('../support/product/cli');
const { sleep, until } = require('../support/waiting');
const { bigPod, simulatedApi } = require('./cluster');
const { otlpSink, ourNode } = require('./contenders');
const { benchDaemon, create, forwardAll, hex, inParallel, remove } = require('./load');
const { cpuSeconds, median, peakRss, percentile, round, SETTLE_MS, written } = require('./meters');

const LONG_MS = 900_000;
/** Added to a container's number, for the one that replaces it. */
const RESTARTED = 1_000_000;

async function failuresAt(port) {
  const series = Object.entries(await scrape(port)).filter(([name]) =>
    name.startsWith('containerd_collector_failures_total'),
  );
  return series.reduce((sum, [, count]) => sum + count, 0);
}

/** The CPU of `count` crashes and of as many kills, each in a pod of its own, beside `others` that go on running. */
async function costBeside(others, main, count = 1000) {
  const [daemon, port, kmsg] = [await benchDaemon(), await freePort(), path.join(tempDir(), 'kmsg')];
  fs.writeFileSync(kmsg, '');
  const here = ourNode(daemon, { otlp_http: await otlpSink() }, metricsOn(port), {}, { kernel_log: kmsg });
  const { child, stop } = await here.start({ ...(main && { main }) });
  const pidOf = (number) => 10_000 + number;
  await inParallel(others, (number) => create(daemon, number, number));
  await forwardAll(daemon, others, (number) => events.start(hex(number), pidOf(number)));
  const ENDS = {
    async crash(number) {
      await daemon.forward(events.exit(hex(number), pidOf(number), 1));
      await create(daemon, RESTARTED + number, number, 1);
      await daemon.forward(events.start(hex(RESTARTED + number), pidOf(RESTARTED + number)));
    },
    async kill(number) {
      const lines = killLines({ cgroup: `/kubepods/${hex(number)}`, pid: pidOf(number) });
      fs.appendFileSync(
        kmsg,
        lines.map((text, index) => `6,${3 * number + index},${process.hrtime.bigint() / 1000n},-;${text}\n`).join(''),
      );
      await daemon.forward(events.oom(hex(number)));
      await daemon.forward(events.exit(hex(number), pidOf(number), 137));
    },
  };
  const row = {};
  let next = others;
  // The first round of each is for the compiler.
  for (const name of ['crash', 'kill', 'crash', 'kill']) {
    let seconds = 0;
    for (const _ of range(count / 100)) {
      const numbers = range(100).map(() => next++);
      await inParallel(100, (index) => create(daemon, numbers[index], numbers[index]));
      await forwardAll(daemon, 100, (index) => events.start(hex(numbers[index]), pidOf(numbers[index])));
      await sleep(300);
      const before = cpuSeconds(child.pid);
      for (const number of numbers) await ENDS[name](number);
      await until(async () => (await failuresAt(port)) >= next - others);
      seconds += cpuSeconds(child.pid) - before;
      await inParallel(100, (index) => remove(daemon, numbers[index]));
      if (name === 'crash') await inParallel(100, (index) => remove(daemon, RESTARTED + numbers[index]));
    }
    row[`µs a ${name}`] = Math.round((seconds / count) * 1e6);
  }
  await stop();
  return row;
}

async function crowded() {
  const rows = {};
  for (const [name, main] of [['ours'], ...(process.env.BASELINE ? [['baseline', process.env.BASELINE]] : [])])
    for (const others of [100, 6000]) rows[`${name}, beside ${others}`] = await costBeside(others, main);
  return rows;
}

/** 5,000 nodes, 150,000 pods of which `pending` have no node, and 20,000 Jobs. Then 10,000 more pods are scheduled. */
async function clusterWith(pending) {
  const [api, port] = [await simulatedApi(), await freePort()];
  const message = `0/5000 nodes are available: ${'a reason, '.repeat(30)}`;
  function waiting(number) {
    // Each is told again at its own time. Those that come later are scheduled at once.
    const since = Date.now() - (number < pending ? 600_000 + (number % 300) * 1000 : 0);
    const conditions = [condition('PodScheduled', 'False', 'Unschedulable', message, since)];
    const pod = bigPod(number, {
      spec: { nodeName: undefined },
      status: { phase: 'Pending', conditions, containerStatuses: [] },
    });
    return { ...pod, metadata: { ...pod.metadata, creationTimestamp: stamp(since) } };
  }
  const { metadata, spec } = bigPod(0);
  for (const number of range(5000))
    api.put('nodes', { metadata: { ...metadata, name: `node-${number}`, uid: hex(number).slice(0, 36) } });
  for (const number of range(150_000)) api.put('pods', number < pending ? waiting(number) : bigPod(number));
  for (const number of range(20_000)) {
    const failed = number % 100 === 0 ? [condition('Failed', 'True', 'DeadlineExceeded', 'too slow')] : [];
    api.put('jobs', {
      metadata: { ...metadata, name: `job-${number}`, uid: `job-${number}` },
      spec: { template: { spec } },
      status: { conditions: failed },
    });
  }
  const config = pipeline({}, { otlp_http: (await otlpSink()).config }, { telemetry: metricsOn(port) });
  config.receivers = { kubernetes_cluster: { auth_type: 'kubeConfig' } };
  config.service.pipelines.logs.receivers = ['kubernetes_cluster'];
  const { child, stop } = node(config).spawn({ env: api.env });
  await until(() => api.watches.size === 4, 'the watches', LONG_MS);
  for (const number of range(10_000)) {
    for (const pod of [waiting(200_000 + number), bigPod(200_000 + number)]) api.put('pods', pod);
    if (number % 20 === 0) await sleep(100);
  }
  await sleep(SETTLE_MS);
  const row = {
    failures: await failuresAt(port),
    'peak MiB': round(peakRss(child.pid)),
    'CPU s': round(cpuSeconds(child.pid)),
    'MiB written': Math.round(written(child.pid)),
  };
  await stop();
  return row;
}

async function cluster() {
  const rows = {};
  for (const pending of [1500, 30_000]) rows[`${pending} pods pending`] = await clusterWith(pending);
  return rows;
}

/** From a container's exit to its failure record, with ten loops on the node. Half of them are a probe's. */
async function verdicts(count = 200) {
  const [machine, backend] = [await kubernetes(), await otlpHttp()];
  const livenessProbe = { exec: { command: ['false'] }, periodSeconds: 2, failureThreshold: 1 };
  const workloads = [container('app', 'sleep 2; exit 1'), container('app', answers(1), { livenessProbe })].map(
    (app, index) => ({
      ...{ kind: 'Deployment', namespace: 'loops', name: `loop-${index}` },
      containers: [app],
      own: { replicas: 5 },
    }),
  );
  await prepare(machine, workloads);
  const receiver = { failures: true, kubernetes: { auth_type: 'kubeConfig' } };
  await node(pipeline(machine, { otlp_http: backend.config }, { receiver })).start({
    env: { KUBECONFIG: machine.kubeconfig },
  });
  for (const workload of workloads) await handleOf(machine, workload).create();
  const failures = () => backend.records.filter((each) => typeOf(each) === 'ContainerFailure');
  await until(() => failures().length >= count, `${count} failures`, LONG_MS);
  const rows = {};
  for (const cause of new Set(failures().map((each) => payloadOf(each).cause))) {
    const own = failures().filter((each) => payloadOf(each).cause === cause);
    const delays = own.map((each) => Number(BigInt(each.observedTimeUnixNano) - BigInt(each.timeUnixNano)) / 1e6);
    const guessed = own.filter((each) => payloadOf(each).evidence.includes('timing')).length;
    rows[cause] = {
      count: own.length,
      guessed,
      'p50 ms': Math.round(median(delays)),
      'p99 ms': Math.round(percentile(delays, 0.99)),
    };
  }
  return rows;
}

module.exports = { crowded, cluster, verdicts };
