// The runs of `npm run test:nodes`, replayed through the judge, with each source of evidence and without it.
const fs = require('node:fs');
const path = require('node:path');
const { readRecording } = require('../../../../dist/demo/recording');
const { containerStatusIn } = require('../../../../dist/receivers/containerd/daemon/cri');
const { isStopIn } = require('../../../../dist/receivers/containerd/sources/docker-api');
const { decode, timeOf } = require('../../../../dist/receivers/containerd/daemon/protos');
const { parseCounters } = require('../../../../dist/receivers/containerd/sources/cgroups');
const { KernelLog } = require('../../../../dist/receivers/containerd/sources/kernel-log');
const { later, tempDir } = require('../../../support/cleanup');
const { pathOnFakeClock, quiet } = require('../../../support/containerd/event-path');
const { watchedNode } = require('../../../support/kubernetes/watched-node');
const { objectsAt } = require('../../../support/nodes/api-recorder');
const { payloadOf } = require('../../../support/otlp/backends');
const { expectFailures, failuresIn, fixtureOf, killsIn, ofType, workloadOf } = require('../../../support/nodes/truth');

/** Longer than any verdict but that on a stop takes. */
const AFTERMATH_MS = 80_000;
/** The recorder read the kernel's log and the counters when it got an event, a little after the event's own time. */
const SAMPLING_MS = 100;

/** A little less than in the recorded run, which removed each stuck pod as soon as it was told of. */
const STUCK_AFTER_MS = 18_000;

const timeIn = (envelope) => Number(timeOf(decode('Envelope', envelope).timestamp) / 1_000_000n);

function cgroupsOf({ cgroups, cgroupVersion }) {
  async function counters(cgroup) {
    const text = cgroups[cgroup]?.findLast(([time]) => time <= Date.now() + SAMPLING_MS)?.[1];
    return text ? parseCounters(text, cgroupVersion) : undefined;
  }
  const total = async () =>
    Object.values(cgroups)
      .flat()
      .filter(([time]) => time <= Date.now()).length;
  return { version: cgroupVersion, counters, findTotal: async () => 'all', total, report() {}, close() {} };
}

function dockerOf({ docker: { containers, events } }) {
  return {
    container: async (id) => containers[id],
    startError: async (id) => containers[id].error,
    restartCount: async () => undefined,
    wasStopped: async (id, exitedAt) =>
      isStopIn(
        events.filter((each) => each.id === id && each.timeNano / 1e6 <= Date.now()),
        exitedAt,
      ),
    health: quiet,
  };
}

async function replayed(recording, { kernelLog, cgroups, failures = true, withApi }) {
  const file = path.join(tempDir(), 'kmsg');
  fs.writeFileSync(file, '');
  const log = new KernelLog(file, `${file}.cursor`, quiet);
  later(() => log.close());
  const { containers, statuses, envelopes } = recording;
  async function containerStatus(id) {
    const status = statuses.has(id) ? containerStatusIn(statuses.get(id)) : undefined;
    return status?.finishedAt <= BigInt(Date.now()) * 1_000_000n ? status : { state: 'created', startedAt: 0n };
  }
  const reply = (namespace, id) => containers.get(`${namespace}/${id}`);
  const {
    path: events,
    records,
    pass,
    update,
  } = await (withApi ? watchedNode : pathOnFakeClock)({
    stuckAfterMs: STUCK_AFTER_MS,
    eventsNow: () => objectsAt({ events: recording.changes.events }, Date.now()).events,
    now: timeIn(envelopes[0]),
    failures,
    client: {
      container: async (...key) => reply(...key) && decode('ContainerResponse', reply(...key)).container,
      podStatus: async () => {},
    },
    sources: {
      cri: { containerStatus, health: quiet },
      kernelLog: kernelLog ? log : undefined,
      cgroups: cgroups ? cgroupsOf(recording) : undefined,
      docker: recording.docker && dockerOf(recording),
    },
  });
  const changes = withApi ? recording.changes.pods.filter(([, , { spec }]) => spec.nodeName) : [];
  const steps = [
    ...changes.map(([time, type, pod]) => [time, () => update(pod, type)]),
    ...recording.kernelLog.map(([time, line]) => [time - SAMPLING_MS, () => fs.appendFileSync(file, `${line}\n`)]),
    ...envelopes.map((envelope) => [timeIn(envelope), () => events.receive([envelope])]),
  ];
  for (const [time, step] of steps.sort(([a], [b]) => a - b)) {
    await pass(Math.max(0, time - Date.now()));
    step();
  }
  await pass(AFTERMATH_MS);
  return records;
}

describe.each(['kubernetes', 'cgroup-v2-containerd-1.6', 'cgroup-v2-containerd-2', 'docker'])('%s', (name) => {
  const recording = readRecording(fixtureOf(name));

  test.each([
    ["the kernel's log and the counters", { kernelLog: true, cgroups: true }],
    ['the counters alone', { cgroups: true }],
  ])('with %s, every kill and every failure is told once', async (_, sources) => {
    const records = await replayed(recording, sources);
    expect(killsIn(records)).toEqual(recording.truth.kills);
    expectFailures(records, recording.truth.failures);
  });

  test('without failures, the kills are the same, and there is no new kind of record', async () => {
    const records = await replayed(recording, { kernelLog: true, cgroups: true, failures: false });
    expect([killsIn(records), ofType('ContainerFailure', records)]).toEqual([recording.truth.kills, []]);
  });

  test.each([
    ["the kernel's log alone", { kernelLog: true }],
    ['the events alone', {}],
  ])('with %s, no kill is counted twice', async (_, sources) => {
    const found = killsIn(await replayed(recording, sources));
    const tooMany = Object.entries(found).filter(([workload, count]) => !(count <= recording.truth.kills[workload]));
    expect([tooMany, Object.keys(found).length > 1]).toEqual([[], true]);
  });
});

describe('kubernetes-with-api', () => {
  const recording = readRecording(fixtureOf('kubernetes-with-api'));
  const isGuess = (record) => payloadOf(record).evidence.includes('timing');

  test('with the API server, each workload has its true cause under its own name, and none is a guess', async () => {
    const records = await replayed(recording, { cgroups: true, withApi: true });
    expectFailures(records, recording.truth.failures);
    expect(killsIn(records)).toEqual(recording.truth.kills);
    expect(
      ofType('ContainerFailure', records)
        .filter(isGuess)
        .map(workloadOf)
        .filter((name) => name !== 'static'),
    ).toEqual([]);
  });

  test('without it, every crash and restart says that it rests on timing', async () => {
    const failures = ofType('ContainerFailure', await replayed(recording, { cgroups: true }));
    const ofNodeAlone = failures.filter((each) => /^(all-killed|sandbox-dies|build|odd-name)$/.test(workloadOf(each)));
    expect(failuresIn(ofNodeAlone)).toEqual({
      'Pod all-killed app restarted': 1,
      'Pod sandbox-dies app restarted': 1,
      'Task build step-test crashed': 1,
      'Pod odd-name volumes crashed': 1,
    });
    const causes = (test) => [...new Set(failures.filter(test).map((each) => payloadOf(each).cause))].sort();
    expect([causes(isGuess), causes((each) => !isGuess(each))]).toEqual([
      ['crashed', 'restarted'],
      ['oom_killed', 'oom_survived', 'start_failed'],
    ]);
  });
});
