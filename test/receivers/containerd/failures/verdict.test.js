const { killVerdict, runVerdict } = require('../../../../dist/failures/rules');

/** Times are seconds from the exit. */
const at = (seconds, more) => ({ time: seconds * 1000, seenAt: seconds * 1000, ...more });
const exit = (status, more) => ({ end: at(0, { status, ...more }), kills: [], removed: false });
const kill = (seconds, certain = false) => at(seconds, { certain });
const restart = (seconds, changed = false) => ({ restart: { time: seconds * 1000, changed } });
const pod = (kind, more) => ({ pod: { kind, graceMs: 30_000, createdAt: -100_000, others: [], ...more } });
const ends = (kind, seconds, ...others) => pod(kind, { end: at(seconds), others });
const inGap = (kind, from, ...others) => pod(kind, { end: at(60, { notBefore: from * 1000 }), others });
const sidecar = (seconds) => ({ createdAt: -101_000, end: seconds === undefined ? undefined : at(seconds) });
const main = (seconds) => ({ createdAt: -99_000, end: at(seconds) });
const CLEANED = { cleanupMs: 50 };

/** The verdict, and how many seconds after the exit it is reached if nothing more happens. */
function outcome(verdictAt) {
  for (let now = 0; ; ) {
    const verdict = verdictAt(now);
    if (!verdict.waitUntil) return `${verdict.cause ?? verdict} ${now / 1000}`;
    expect(verdict.waitUntil).toBeGreaterThan(now);
    now = verdict.waitUntil;
  }
}

test.each([
  ['a kill just before SIGKILL', [exit(137), { kills: [kill(-0.01)] }], 'oom_killed 0'],
  ['a kill just before a wrapper exits', [exit(1), { kills: [kill(-1.9)] }], 'oom_killed 0'],
  ['a notice just after the exit', [exit(137), { kills: [kill(0.1)] }], 'oom_killed 0'],
  ['a main process that is slow to die', [exit(137), { kills: [kill(-8, true)] }], 'oom_killed 0'],
  ['a main process killed in a gap', [exit(undefined), { kills: [kill(-8, true)] }], 'oom_killed 0'],
  ['a kill while the pod is taken down', [exit(137), { kills: [kill(0)] }, ends('Deployment', 0.2)], 'oom_killed 0'],
  ['a stop an hour after a kill', [exit(137), { kills: [kill(-3600)] }, ends('Deployment', 0.2)], 'none 0.7'],
  ['a crash some time after a kill', [exit(1), { kills: [kill(-2.1)] }], 'crashed 1'],
  ['success just after a kill', [exit(0), { kills: [kill(-0.1)], removed: true }], 'none 1'],
  [
    'SIGKILL just after an upgrade from state with untimed kills',
    [exit(137), { kills: [at(-5, { untimed: true })] }],
    'oom_killed 0',
  ],
  ['SIGKILL long after it', [exit(137), { kills: [at(-60, { untimed: true })] }], 'none 70'],
  ['an exit of unknown status', [exit(undefined), restart(1), pod('Deployment')], 'none 1'],

  ['a start that failed', [exit(128), { startError: 'no such file' }, pod('Job')], 'start_failed 0'],
  ['a start that the kubelet gave up', [exit(128), { startError: 'failed: context canceled' }, pod('Job')], 'none 0'],
  ['a start in a pod that had ended', [exit(128), { startError: '' }, ends('Deployment', -1)], 'none 0'],

  ...[1, 2, 139, 255].map((status) => [
    `${status}, and a restart`,
    [exit(status), restart(1), pod('Deployment')],
    'crashed 0',
  ]),
  ...[0, 130, 137, 143].map((status) => [
    `${status}, and a restart`,
    [exit(status), restart(300), pod('Deployment')],
    'restarted 0',
  ]),
  ['a restart with a new image or size', [exit(1), restart(1, true), pod('Pod')], 'none 0'],
  ['an init container that completes', [exit(0), pod('Deployment')], 'none 600'],
  ['a long back-off', [exit(1), pod('Deployment')], 'crashed 35'],
  ['a long grace period, alone', [exit(1), pod('Deployment', { graceMs: 3_600_000 })], 'crashed 35'],
  [
    'a long grace period, beside another',
    [exit(1), pod('Deployment', { graceMs: 90_000, others: [sidecar()] })],
    'crashed 95',
  ],

  ['a rollout', [exit(1), ends('Deployment', 0.3)], 'none 0.8'],
  ['a rollout on a busy node', [exit(1, { cleanupMs: 2200 }), ends('StatefulSet', 6.5)], 'none 7'],
  ['a rollout with a neighbour that ignores it', [exit(2), ends('DaemonSet', 30.2, sidecar(30))], 'none 30.7'],
  ["a sandbox's exit before a neighbour's", [exit(2), ends('Deployment', 20, sidecar())], 'none 20.5'],
  ['a crash, and a rollout in its back-off', [exit(1), ends('Deployment', 10)], 'crashed 10.5'],
  ['a crash, and a rollout long after', [exit(1), ends('Deployment', 100.2, sidecar(100))], 'crashed 100.7'],
  ['a rollout in a gap', [exit(1), { removed: true }, inGap('Deployment', -5)], 'none 60.5'],
  ['a crash before a gap with a rollout', [exit(1), { removed: true }, inGap('Deployment', 20)], 'crashed 60.5'],

  ['a Job that completes', [exit(0), ends('Job', 1.5)], 'none 2'],
  ['a Job that fails', [exit(1, CLEANED), ends('Job', 1.5)], 'crashed 2'],
  ['a Job that fails, and is cleaned up', [exit(1), { removed: true }, ends('CronJob', 1.5)], 'crashed 2'],
  ['a Job that fails before its sidecar is stopped', [exit(1), ends('Job', 0.6, sidecar(0.4))], 'crashed 5.6'],
  ["a Job's second container that fails", [exit(1), ends('Job', 1.5, main(-3))], 'crashed 2'],
  ['a Job that fails in a gap', [exit(1), inGap('Job', -5)], 'crashed 65'],
  ["a Job's sidecar", [exit(1), ends('Job', 0.2, main(-1.5))], 'none 0.7'],
  ["a Job's sidecar in a gap", [exit(1), inGap('Job', -5, main(-1.5))], 'none 60.5'],
  ['a Job that is deleted', [exit(1, CLEANED), { removed: true }, ends('Job', 0.2)], 'none 0.7'],
  ['a Job that seems deleted, but stays', [exit(1, CLEANED), ends('Job', 0.2)], 'crashed 65.2'],

  ['a pod that is deleted', [exit(2), ends('Pod', 0.3)], 'none 0.8'],
  ['a pod that is deleted, with a slow neighbour', [exit(2), ends('Pod', 5.2, main(5))], 'none 5.7'],
  ['a pod that fails for good', [exit(2), ends('Pod', 1.5)], 'crashed 2'],
  ['a pod that fails before its sidecar is stopped', [exit(2), ends('Pod', 0.6, sidecar(0.4))], 'crashed 65.6'],
  ['a pod with a sidecar that is deleted', [exit(2), { removed: true }, ends('Pod', 0.6, sidecar(0.4))], 'none 1.1'],

  ['a pod that fails for good, on a busy node', [exit(2, { cleanupMs: 300 }), ends('Pod', 1.5)], 'crashed 66.5'],
  [
    'a pod that is deleted, on a busy node',
    [exit(2, { cleanupMs: 300 }), { removed: true }, ends('Pod', 1.5)],
    'none 2',
  ],
  [
    'a pod that fails before a helper and a sidecar end',
    [exit(2), ends('Pod', 4.2, main(3), sidecar(4))],
    'crashed 69.2',
  ],
  [
    'a Job that fails after its helper, before its sidecar',
    [exit(1), ends('Job', 1.2, main(-10), sidecar(1))],
    'crashed 6.2',
  ],
  ["a Job's second sidecar", [exit(1), ends('Job', 1.2, main(-1), sidecar(1))], 'none 1.7'],
  [
    "a Job's second container, on a busy node",
    [exit(1, { cleanupMs: 100 }), ends('Job', 1, sidecar(-10))],
    'crashed 6',
  ],
  [
    'a stop an hour after a kill that spared the group',
    [exit(143), { kills: [kill(-3600, true)] }, ends('Deployment', 0.2)],
    'none 0.7',
  ],

  ['a crash outside a pod', [exit(3)], 'crashed 1'],
  ['a stop outside a pod', [exit(143)], 'none 70'],
  ["Docker's restart policy", [exit(0), restart(60)], 'restarted 0'],
  ['a start by hand, much later', [exit(0), restart(3600)], 'none 0'],
  ['docker stop', [exit(1), { stopRequested: true }], 'none 0'],
])('%s', (_, parts, expected) => {
  expect(outcome((now) => runVerdict(Object.assign({}, ...parts), now))).toBe(expected);
});

test.each([
  ['the container lives on', kill(0), undefined, 'oom_survived 2'],
  ['its own process was killed, and it does not end', kill(0, true), undefined, 'oom_survived 30'],
  ['it ends at once', kill(0), at(0.1, { status: 137 }), 'none 0'],
  ['it completes at once', kill(0), at(0.1, { status: 0 }), 'oom_survived 0'],
  ['it is stopped later', kill(0), at(5, { status: 137 }), 'oom_survived 0'],
  ['it ended in a gap that began then', kill(0), at(60, { notBefore: 1000 }), 'none 0'],
  ['it ended in a later gap', kill(0), at(60, { notBefore: 10_000 }), 'oom_survived 0'],
])('a kill, after which %s', (_, evidence, end, expected) => {
  expect(outcome((now) => killVerdict(evidence, end, now))).toBe(expected);
});
