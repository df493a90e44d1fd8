// Orders of events and updates that a real cluster gives rarely, or only after hours, on a fake clock.
const { events, podLabels } = require('../../../support/containerd/envelopes');
const {
  condition,
  eventOf,
  ownedBy,
  podOf,
  running,
  stamp,
  terminated,
  waiting,
} = require('../../../support/kubernetes/objects');
const { watchedNode } = require('../../../support/kubernetes/watched-node');
const { ofType } = require('../../../support/nodes/truth');
const { range } = require('../../../support/numbers');
const { payloadOf, uidOf } = require('../../../support/otlp/backends');

const [SECOND, MINUTE] = [1000, 60_000];
const HTTP = { httpGet: { port: 80 } };
const EXEC = { exec: { command: ['check'] } };
const now = () => ({ time: BigInt(Date.now()) * 1_000_000n });
const json = (value) => ({ value: Buffer.from(JSON.stringify(value)) });

/** One pod, `web`. `spec` is that of its container `app`, and `pod` the rest of it. */
async function story({ spec = {}, pod = {}, ...options } = {}) {
  const [known, sent] = [new Map(), []];
  const client = { container: async (_, id) => known.get(id), podStatus: async () => {} };
  const node = await watchedNode({
    now: Date.parse('2026-12-21T06:00:00.300Z'),
    client,
    eventsNow: () => self.events(),
    ...options,
  });
  let pids = 0;
  function start(name, restarts = 0) {
    const [id, pid] = [`${name}.${restarts}`, ++pids];
    const cri = {
      Metadata: {
        SandboxID: 'sandbox',
        Config: { annotations: { 'io.kubernetes.container.restartCount': `${restarts}` } },
      },
    };
    const labels = podLabels('shop', 'web', name);
    const created_at = { seconds: Math.floor(Date.now() / 1000), nanos: 0 };
    known.set(id, {
      id,
      image: 'app:1',
      labels,
      created_at,
      extensions: { 'io.cri-containerd.container.metadata': json(cri) },
    });
    node.path.receive([events.create(id, 'app:1', now()), events.start(id, pid, now())]);
    return {
      id,
      exit: (status, more) => node.path.receive([events.exit(id, more?.pid ?? pid, status, { ...now(), ...more })]),
    };
  }
  const podWith = (status, more = {}) =>
    podOf('web', { ...pod, containers: { app: { ...spec, status }, ...pod.containers }, ...more });
  const self = {
    ...node,
    start,
    podWith,
    events: () => sent,
    show: (status, more, type) => node.update(podWith(status, more), type),
    event: (...args) => sent.push(eventOf(podWith(), ...args)),
    /** Starts a run, and lets it live. Resolves with the function that ends it, and lets the kubelet tell of that. */
    async run(ms, restartCount = 0) {
      const { id, exit } = start('app', restartCount);
      self.show(running(id, Date.now(), { restartCount }));
      await node.pass(ms);
      return Object.assign(
        async (status, more) => {
          exit(status);
          await node.pass(500);
          self.show({ ...terminated(id, status), restartCount }, more);
          await node.pass(3 * SECOND);
        },
        { id, exit },
      );
    },
    failures: () => ofType('ContainerFailure', node.records),
    told: () =>
      self
        .failures()
        .map(payloadOf)
        .map(({ cause, reason, message, evidence }) =>
          [evidence.includes('timing') && 'probably', cause, reason, message].filter(Boolean).join(' '),
        ),
  };
  return self;
}

const deleted = () => ({
  metadata: { deletionTimestamp: stamp(Date.now() + 30 * SECOND), deletionGracePeriodSeconds: 30 },
});

describe('a run', () => {
  test('that crashes is told a second later, with its termination message, and costs no look-up', async () => {
    const it = await story({ spec: { livenessProbe: { ...HTTP, initialDelaySeconds: 30 } } });
    const { id, exit } = await it.run(10 * SECOND);
    exit(1);
    it.show(terminated(id, 1, { message: 'no route to db://shop:hunter2@db' }));
    await it.pass(1200);
    expect([it.told(), it.lookups]).toEqual([['crashed no route to db://[REDACTED]@db'], []]);
  });

  test('has no message that the kubelet may have taken from its log', async () => {
    const it = await story({ spec: { terminationMessagePolicy: 'FallbackToLogsOnError' } });
    const { id, exit } = await it.run(SECOND);
    exit(1);
    it.show(terminated(id, 1, { message: 'a line of the log' }));
    await it.pass(2 * SECOND);
    expect(it.told()).toEqual(['crashed']);
  });

  test.each([
    ['before its exit', -200, []],
    ['just after it, as our watch lags', 200, []],
    ['well after it, but before the kubelet tells of it', 2500, ['crashed']],
  ])('whose deletion we see %s', async (_, afterMs, expected) => {
    const it = await story();
    const { id, exit } = await it.run(10 * SECOND);
    if (afterMs > 0) exit(1);
    await it.pass(Math.max(0, afterMs));
    const deletion = deleted();
    it.show(running(id), deletion);
    await it.pass(200);
    if (afterMs < 0) exit(1);
    it.show(terminated(id, 1), deletion);
    await it.pass(MINUTE);
    expect(it.told()).toEqual(expected);
  });

  test.each([
    ['Evicted', ['evicted Evicted why']],
    ['Preempting', ['preempted Preempting why']],
    ['DeadlineExceeded', ['deadline_exceeded DeadlineExceeded why']],
    ['Terminated', []],
  ])('that the kubelet ends with the reason %s is no failure of its own', async (reason, expected) => {
    const it = await story();
    await (await it.run(10 * SECOND))(1, { status: { phase: 'Failed', reason, message: 'why' } });
    await it.pass(MINUTE);
    expect(it.told()).toEqual(expected);
  });

  test('that is restarted with the others of its pod is none, and the one that set that off is', async () => {
    const it = await story({ pod: { spec: { restartPolicy: 'Never' } } });
    const [app, other] = [it.start('app'), it.start('other')];
    await it.pass(10 * SECOND);
    app.exit(42);
    const status = { conditions: [condition('AllContainersRestarting', 'True')] };
    it.show(
      {},
      { containers: { app: { status: terminated(app.id, 42) }, other: { status: running(other.id) } }, status },
    );
    await it.pass(300);
    other.exit(143);
    await it.pass(11 * MINUTE);
    expect(it.failures().map(({ resource }) => resource['k8s.container.name'])).toEqual(['app']);
  });

  test("whose end gVisor's shim tells again, under another pid, fails once", async () => {
    const it = await story();
    const end = await it.run(SECOND);
    await end(1);
    end.exit(128, { pid: 999 });
    await it.pass(2 * MINUTE);
    expect(it.told()).toEqual(['crashed']);
  });

  test.each([
    ['a deletion', ['app', 'Killing', 'Stopping container app'], []],
    ['a preemption', [undefined, 'Preempted', 'Preempted by pod 1'], ['preempted Preempted Preempted by pod 1']],
    ['nothing', [undefined, 'Scheduled', ''], ['probably crashed']],
  ])('of a pod that went while we did not watch is judged by its Events, which show %s', async (_, event, expected) => {
    const it = await story();
    const { exit } = it.start('app');
    await it.pass(10 * SECOND);
    it.event(...event);
    exit(1);
    await it.pass(MINUTE);
    expect(it.told()).toEqual(expected);
  });
});

describe('a probe', () => {
  const kill = (it, more) => {
    it.event('app', 'Unhealthy', 'Liveness probe failed: pool exhausted');
    it.event('app', 'Killing', 'Container app failed liveness probe, will be restarted', more);
  };

  test("is not blamed for the run after the one that it killed, though that began in the Event's second", async () => {
    const it = await story({ spec: { livenessProbe: HTTP } });
    const first = await it.run(30 * SECOND);
    kill(it);
    first.exit(1);
    it.show(terminated(first.id, 1));
    await (await it.run(20 * SECOND, 1))(1);
    expect(it.told()).toEqual(['probe_failed Liveness pool exhausted', 'crashed']);
  });

  test('is blamed if its Event comes just after the status', async () => {
    const it = await story({ spec: { livenessProbe: HTTP } });
    const { id, exit } = await it.run(30 * SECOND);
    const times = { firstTimestamp: stamp(), lastTimestamp: stamp() };
    exit(143);
    it.show(terminated(id, 143));
    await it.pass(600);
    kill(it, times);
    await it.pass(2 * SECOND);
    expect(it.told()).toEqual(['probe_failed Liveness pool exhausted']);
  });

  test('is blamed for a whole loop, though its Events stop, and a steady loop asks for none', async () => {
    const it = await story({ spec: { livenessProbe: HTTP } });
    for (const restarts of range(10)) {
      const end = await it.run(30 * SECOND, restarts);
      if (restarts < 3) kill(it);
      if (restarts === 2) it.event('app', 'Started', '', { count: 25 });
      if (restarts === 6) it.lookups.length = 0;
      await end(1);
    }
    expect([it.told(), it.lookups]).toEqual([range(10).map(() => 'probe_failed Liveness pool exhausted'), []]);
  });

  test.each([
    ["an exec probe's failures", EXEC, 3, 1, 'probe_failed Liveness'],
    ['too few of them', EXEC, 2, 1, 'probably crashed'],
    ["a stop's status", HTTP, 0, 143, 'probably probe_failed Liveness'],
    ['another status', HTTP, 0, 1, 'probably crashed'],
  ])('with its Events used up, is judged by %s', async (_, livenessProbe, failedExecs, status, expected) => {
    const it = await story({ spec: { livenessProbe } });
    it.event('app', 'Started', '', { count: 25 });
    const end = await it.run(40 * SECOND);
    for (const number of range(failedExecs)) end.exit(1, { exec: `probe-${number}`, pid: 900 + number });
    await end(status);
    expect(it.told()).toEqual([expected]);
  });

  test('whose Events cannot be read costs a bounded wait, and few tries', async () => {
    const it = await story({ spec: { livenessProbe: HTTP } });
    it.events = () => {
      throw new Error('refused');
    };
    await (await it.run(40 * SECOND))(1);
    await it.pass(2 * MINUTE);
    expect([it.told(), it.lookups.length < 40]).toEqual([['probably crashed'], true]);
  });
});

describe('while the API server is away', () => {
  test('an OOM is told at once', async () => {
    const it = await story();
    const { id, exit } = await it.run(SECOND);
    it.pods.setState('down');
    it.path.receive([events.oom(id, now())]);
    exit(137);
    await it.pass(SECOND);
    expect(it.told()).toEqual(['oom_killed']);
  });

  test('a crash waits for two minutes, and is then told by timing', async () => {
    const it = await story();
    const { exit } = await it.run(SECOND);
    it.pods.setState('down');
    exit(1);
    await it.pass(110 * SECOND);
    expect(it.told()).toEqual([]);
    await it.pass(15 * SECOND);
    expect(it.told()).toEqual(['probably crashed']);
  });

  test('a 137 that looks like a stop is still told when the server is back', async () => {
    const it = await story({ pod: { spec: { restartPolicy: 'Never' } } });
    const { id, exit } = await it.run(SECOND);
    it.pods.setState('down');
    exit(137);
    await it.pass(5 * MINUTE);
    it.pods.setState();
    await it.pass(5 * SECOND);
    it.show(terminated(id, 137), { status: { phase: 'Failed' } });
    await it.pass(2 * SECOND);
    expect(it.told()).toEqual(['crashed']);
  });

  test("a probe's kill is known from its execs, though the kubelet's Events were lost", async () => {
    const it = await story({ spec: { livenessProbe: { ...EXEC, failureThreshold: 1 } } });
    const { id, exit } = await it.run(MINUTE);
    it.pods.setState('down');
    exit(1, { exec: 'probe', pid: 900 });
    exit(1);
    await it.pass(3 * SECOND);
    it.pods.setState();
    it.show(terminated(id, 1));
    await it.pass(20 * SECOND);
    expect(it.told()).toEqual(['probe_failed Liveness']);
  });

  test.each([
    ['is known from its late Event', 0, true, 'probe_failed Liveness'],
    ['is known from its late Event, also just after the watch went on', 2 * SECOND, true, 'probe_failed Liveness'],
    ['is not made up', 0, false, 'crashed'],
  ])("too briefly for us to notice, a probe's kill %s", async (_, resumedMs, isKilled, verdict) => {
    const it = await story({ spec: { livenessProbe: HTTP } });
    const { id, exit } = await it.run(MINUTE);
    it.endWatch();
    await it.pass(0);
    const times = { firstTimestamp: stamp(), lastTimestamp: stamp() };
    exit(1);
    if (resumedMs) it.pods.setState();
    await it.pass(resumedMs);
    it.show(terminated(id, 1));
    await it.pass(8 * SECOND);
    if (isKilled) it.event('app', 'Killing', 'Container app failed liveness probe, will be restarted', times);
    await it.pass(10 * SECOND);
    expect(it.told()).toEqual([verdict]);
  });

  test('no state is said to hold', async () => {
    const it = await story();
    it.show(waiting('ErrImagePull'));
    it.pods.setState('down');
    await it.pass(10 * MINUTE);
    expect(it.told()).toEqual([]);
  });
});

describe('a lasting state', () => {
  const minutesOf = (records, since) =>
    records.map(({ timeUnixNano }) => (Number(timeUnixNano) / 1e6 - since) / MINUTE);
  const unready = (more) => running('app.0', Date.now(), { ready: false, ...more });
  const noSandbox = { status: { phase: 'Pending', conditions: [condition('PodReadyToStartContainers', 'False')] } };

  test('is told after stuck_after, again every five minutes, and at its end, as one spell of its owner', async () => {
    const it = await story({ pod: { metadata: ownedBy('Gadget', 'gizmo') } });
    const since = Date.now();
    it.show(waiting('ErrImagePull', 'no such tag: shop/cart:2.0 is not there'));
    await it.pass(MINUTE);
    it.show(waiting('ImagePullBackOff', 'Back-off pulling image'));
    await it.pass(12 * MINUTE);
    it.show(running('app.0'));
    await it.pass(10 * MINUTE);
    const ended = ofType('FailureEnded', it.records);
    expect(it.told()).toEqual(
      range(3).map(() => 'image_pull_failed ImagePullBackOff no such tag: shop/cart:2.0 is not there'),
    );
    expect(minutesOf(it.failures(), since).map(Math.round)).toEqual([2, 7, 12]);
    expect([
      new Set(it.records.map((each) => payloadOf(each).spell)).size,
      new Set(it.records.map(uidOf)).size,
      ended.length,
    ]).toEqual([1, 4, 1]);
    expect(it.failures()[0].resource).toMatchObject({
      'containerd.workload.kind': 'Gadget',
      'containerd.workload.name': 'gizmo',
      'k8s.container.name': 'app',
    });
  });

  test('among a thousand that began one by one is told as often, with few writes of the state', async () => {
    const began = (number) => ({ creationTimestamp: stamp(Date.parse('2026-12-21T06:00:00Z') - number * 100) });
    const containers = { app: { status: waiting('InvalidImageName') } };
    const it = await story({
      listed: range(1000).map((number) => podOf(`web-${number}`, { metadata: began(number), containers })),
    });
    const save = jest.spyOn(it.pods.teller.file, 'save');
    await it.pass(7 * MINUTE + 15 * SECOND);
    expect([it.failures().length, new Set(it.failures().map(uidOf)).size]).toEqual([2000, 2000]);
    expect(save.mock.calls.length).toBeLessThan(40);
  });

  test('that passes sooner is never told', async () => {
    const it = await story();
    it.show(waiting('CreateContainerConfigError'));
    await it.pass(110 * SECOND);
    it.show(running('app.0'));
    await it.pass(10 * MINUTE);
    expect(it.records).toEqual([]);
  });

  test('of a volume is told from its Event, and ends when a long pull begins, which is none', async () => {
    const it = await story();
    it.show(waiting('ContainerCreating'), noSandbox);
    it.event(undefined, 'FailedMount', 'secret "tls" not found');
    await it.pass(3 * MINUTE);
    it.event('app', 'Pulling', 'Pulling image');
    await it.pass(20 * MINUTE);
    expect([it.told(), ofType('FailureEnded', it.records).length]).toEqual([
      ['setup_failed FailedMount secret "tls" not found'],
      1,
    ]);
    expect(it.lookups.length).toBeLessThan(22);
  });

  test('of a pull waits while a long retry may go well, but not for ever', async () => {
    const it = await story();
    it.show(waiting('ErrImagePull', 'pull QPS exceeded'));
    it.event('app', 'Failed', 'pull QPS exceeded');
    await it.pass(15 * SECOND);
    it.event('app', 'Pulling', 'Pulling image');
    await it.pass(9 * MINUTE);
    expect(it.told()).toEqual([]);
    await it.pass(150 * SECOND);
    expect(it.told()).toEqual(['image_pull_failed ErrImagePull pull QPS exceeded']);
  });

  test("of a volume outlasts another's attachment, and its own Event", async () => {
    const it = await story();
    it.show(waiting('ContainerCreating'), noSandbox);
    it.event(undefined, 'FailedAttachVolume', 'Multi-Attach error for volume "a"');
    await it.pass(5 * SECOND);
    it.event(undefined, 'SuccessfulAttachVolume', 'AttachVolume.Attach succeeded for volume "b"');
    await it.pass(3 * MINUTE);
    it.events = () => [];
    await it.pass(5 * MINUTE);
    expect(it.told()).toEqual(range(2).map(() => 'setup_failed FailedAttachVolume Multi-Attach error for volume "a"'));
  });

  test("of a volume is none while its files' owner is being changed", async () => {
    const it = await story();
    it.show(waiting('ContainerCreating'), noSandbox);
    it.event(undefined, 'VolumePermissionChangeInProgress', '', { type: 'Warning' });
    await it.pass(5 * MINUTE);
    expect(it.told()).toEqual([]);
  });

  test("of readiness counts from the probe's first turn", async () => {
    const it = await story({ spec: { readinessProbe: { ...HTTP, initialDelaySeconds: 300 } } });
    it.show(unready());
    it.event('app', 'Unhealthy', 'Readiness probe failed: status 503');
    await it.pass(6 * MINUTE);
    expect(it.told()).toEqual([]);
    await it.pass(70 * SECOND);
    expect(it.told()).toEqual(['not_ready Readiness status 503']);
  });

  test('of readiness is not told while a loop explains it', async () => {
    const it = await story({ spec: { readinessProbe: HTTP } });
    it.show(unready({ lastState: terminated('app.0', 1).state }));
    await it.pass(9 * MINUTE);
    expect(it.told()).toEqual([]);
    await it.pass(2 * MINUTE);
    expect(it.told()).toEqual(['not_ready Readiness']);
  });
});

test('a first start tells of a pod that was just evicted, and not of history, and an hour later neither again', async () => {
  const evicted = (name, agoMs) =>
    podOf(name, {
      metadata: { creationTimestamp: stamp(Date.parse('2026-12-21T06:00:00Z') - agoMs) },
      status: { phase: 'Failed', reason: 'OutOfmemory' },
    });
  const listed = [evicted('lately', 5 * MINUTE), evicted('long-ago', 60 * MINUTE)];
  const it = await story({ listed });
  await it.pass(70 * MINUTE);
  for (const pod of listed) it.update(pod, 'DELETED');
  await it.pass(MINUTE);
  expect(it.failures().map(({ body }) => body)).toEqual(['shop/lately was evicted (OutOfmemory)']);
});
