// cgroup v2 with systemd's driver, in an emulated machine: see support/nodes/cgroup-v2-guest.js for what happens there.
const path = require('node:path');
const { peer } = require('../peers/build');
const { PAUSE } = require('../support/containerd/daemon');
const { busyboxImages } = require('../support/containerd/images');
const { runInMachine, which } = require('../support/nodes/machine');
const { expectFailures, kernelKills, killsIn, ofType, saveRecording, workloadOf } = require('../support/nodes/truth');
const { SHAPES } = require('../support/nodes/workloads');
const { payloadOf, recordsIn } = require('../support/otlp/backends');
const { ROOT } = require('../support/product/cli');

const VICTIMS = {
  group: 'group-kill',
  instant: 'first-instant',
  wrapped: 'wrapper',
  probe: 'exec-victim',
  missed: 'late-shim',
  worker: 'workers',
  quick: 'quick-workers',
  unbounded: 'node-wide',
  ...Object.fromEntries(Object.entries(SHAPES).map(([shape, [name]]) => [name, shape])),
};
const FAILURES = {
  'Pod group-kill app oom_killed': 3,
  'Pod first-instant app oom_killed': 8,
  'Pod wrapper app oom_killed': 2,
  'Pod exec-victim app oom_killed': 1,
  'Pod late-shim app oom_killed': 4,
  'Pod workers app oom_survived': 20,
  'Pod quick-workers app oom_survived': 15,
  'Pod crash app crashed': 1,
  'Pod node-wide app oom_killed': 1,
  ...Object.fromEntries(Object.keys(SHAPES).map((shape) => [`Pod ${shape} app oom_killed`, 1])),
};

const example = (...parts) => ({ from: path.join(ROOT, 'examples', ...parts) });

const FINDERS = { 1.6: which, 2: peer };

async function resultWith(find) {
  const read = await runInMachine({
    script: "require('/app/test/support/nodes/cgroup-v2-guest');",
    programs: await Promise.all(['containerd', 'containerd-shim-runc-v2', 'ctr'].map(find)),
    files: {
      '/bin/containerd-collector': '#!/bin/sh\nexec node /app/dist/cli/main.js "$@"\n',
      '/etc/containerd-collector/env': '',
      '/etc/fleet.yaml': example('fleet.yaml'),
      '/etc/images.tar': {
        from: await busyboxImages([PAUSE, 'registry.example/shop/app:1.2'], Object.keys(VICTIMS)),
      },
      '/etc/shipped.service': example('systemd', 'containerd-collector.service'),
      '/etc/systemd/system/kernel-log.service.d/kernel-log.conf': example('systemd', 'kernel-log.conf'),
    },
  });
  return JSON.parse(await read('/result.json'));
}

let results;
// A machine takes one core, so they run side by side. One that fails does so in its own tests.
beforeAll(async () => {
  results = Object.fromEntries(Object.entries(FINDERS).map(([version, find]) => [version, resultWith(find)]));
  await Promise.allSettled(Object.values(results));
}, 900_000);

describe.each(Object.keys(FINDERS))('with containerd %s', (version) => {
  const records = {};
  let [units, kills] = [];

  beforeAll(async () => {
    const result = await results[version];
    ({ units } = result);
    kills = kernelKills(result.recording, VICTIMS);
    saveRecording(`cgroup-v2-containerd-${version}`, result.recording, { failures: FAILURES, kills });
    for (const [name, unit] of Object.entries(units))
      records[name] = unit.records.trim().split('\n').map(JSON.parse).flatMap(recordsIn);
    const missed = ofType('TaskOOM', records['kernel-log']).filter(
      ({ attributes }) => attributes['containerd.event.inferred'],
    );
    const all = Object.values(kills).reduce((a, b) => a + b);
    process.stderr.write(`containerd ${version} sent no notice in time for ${missed.length} of ${all} kills\n`);
  });

  describe.each(['kernel-log', 'plain'])('the unit %s', (name) => {
    test('has as many TaskOOM records as the kernel has kills', () => {
      expect([killsIn(records[name]), Object.keys(kills).sort()]).toEqual([kills, Object.values(VICTIMS).sort()]);
    });

    test('infers the kills that containerd did not tell of', () => {
      const missed = ofType('TaskOOM', records[name]).filter((each) => workloadOf(each) === 'late-shim');
      expect(missed.map((each) => payloadOf(each).inferred)).toContain(true);
    });

    test("tells the shapes of memory apart, and blames no limit for the node's OOM", () => {
      const shapeOf = (workload) =>
        payloadOf(ofType('ContainerFailure', records[name]).find((each) => workloadOf(each) === workload)).memory
          ?.shape;
      expect(Object.keys(SHAPES).map(shapeOf)).toEqual(Object.keys(SHAPES));
      expect(shapeOf('node-wide')).not.toBe('startup');
    });

    test('gives each failure its cause, and lacks no source', () => {
      expectFailures(records[name], FAILURES);
      expect(units[name].log).not.toMatch(/cannot read/);
    });
  });

  const lastOom = (name, workload) =>
    payloadOf(ofType('ContainerFailure', records[name]).findLast((each) => workloadOf(each) === workload)).oom;

  test("the kernel's log gives the victim, and tells the node's memory from the container's", () => {
    expect(lastOom('kernel-log', 'group-kill')).toMatchObject({ scope: 'container', process: 'group' });
    expect(lastOom('kernel-log', 'exec-victim')).toMatchObject({ scope: 'container', process: 'probe' });
    expect(lastOom('kernel-log', 'node-wide')).toMatchObject({ scope: 'node', process: 'unbounded' });
  });

  test('without it there is no victim, and a scope only where the counters prove it', () => {
    expect([lastOom('plain', 'group-kill'), lastOom('plain', 'node-wide')]).toEqual([
      { scope: 'container' },
      undefined,
    ]);
  });
});
