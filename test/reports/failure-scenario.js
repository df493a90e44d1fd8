// A node with failures on. Two days ago pay crashed; within the last hour there are these:
//   cart    a healthy revision, and then one that is OOM-killed three times
//   pay     crashes again
//   search  a loop of 137s with no OOM
//   etl     a Job that fails in two pods
//   db      a StatefulSet's pod that answers two rollouts with 1
//   thumbs  three workers killed 20 ms apart
const { nextTime } = require('../support/containerd/envelopes');
const { fakeNode, killLines, write } = require('../support/containerd/fake-node');
const { range } = require('../support/numbers');

const MINUTE = 60_000;
const HOSTILE = '\x1b[2J=cmd\u202e';
const hash = (revision) => ({ 'pod-template-hash': revision });

async function failureScenario(exporters, receiver = {}) {
  const node = await fakeNode(
    { node_id: 'node-c', failure_log_lines: 2, cgroup_root: 'off', ...receiver },
    { exporters },
  );
  const collector = await node.start();
  const now = nextTime();
  const ago = (ms) => ({ time: now - BigInt(ms) * 1_000_000n });
  const started = (pod, name, restart, ms) => {
    const container = pod.container(name, { restart, running: false });
    container.createdAt = ago(ms).time;
    container.start(ago(ms));
    return container;
  };

  const pay = node.pod('pay-aaa-x2x4z', hash('aaa'));
  for (const [restart, ms] of [2 * 24 * 60 * MINUTE, 30 * MINUTE, 20 * MINUTE].entries()) {
    const container = started(pay, 'pay', restart, ms);
    write(container.files.log, `2026-01-01T00:00:00Z stderr F panic\n2026-01-01T00:00:00Z stderr F ${HOSTILE}\n`);
    container.exit(2, ago(ms - 1000));
  }
  started(pay, 'pay', 3, 10 * MINUTE);

  started(node.pod('cart-old-x2x4z', hash('old')), 'cart', 0, 3 * 24 * 60 * MINUTE);
  const cart = node.pod('cart-bad-x2x4z', hash('bad'));
  for (const restart of range(3)) {
    const ms = (15 - restart) * MINUTE;
    const container = started(cart, 'cart', restart, ms);
    node.log(killLines({ cgroup: container.cgroup, pid: container.pid }));
    container.oom(ago(ms - 5000));
    container.exit(137, ago(ms - 5010));
  }

  const search = node.pod('search-aaa-x2x4z', hash('aaa'));
  for (const restart of range(3)) {
    const container = started(search, 'search', restart, (9 - restart) * MINUTE);
    if (restart < 2) container.exit(137, ago((8.5 - restart) * MINUTE));
  }

  function ends(pod, name, ms, sandboxAfterMs) {
    started(pod, name, 0, ms + 1000).exit(1, ago(ms));
    pod.sandbox.exit(137, ago(ms - sandboxAfterMs));
  }
  for (const number of range(2))
    ends(node.pod(`etl-${number}`, { 'batch.kubernetes.io/job-name': 'etl' }), 'etl', (5 - number) * MINUTE, 1500);
  for (const number of range(2)) {
    const pod = node.pod('db-0', { 'statefulset.kubernetes.io/pod-name': 'db-0' }, `db-${number}`);
    ends(pod, 'db', (3 - number) * MINUTE, 200);
  }

  const thumbs = started(node.pod('thumbs', {}), 'thumbs', 0, MINUTE);
  for (const number of range(3)) {
    node.log(killLines({ cgroup: thumbs.cgroup, pid: 900 + number, name: 'ffmpeg' }));
    thumbs.oom(ago(20 - 20 * number));
    await node.wait('TaskOOM', 4 + number);
  }
  await node.wait('ContainerFailure', 13);
  await collector.stop();
  return node;
}

module.exports = { failureScenario, HOSTILE };
