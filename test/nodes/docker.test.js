const { containerd } = require('../support/containerd/daemon');
const { busyboxImages } = require('../support/containerd/images');
const { docker } = require('../support/nodes/docker');
const { record } = require('../support/nodes/recorder');
const {
  expectFailures,
  failuresIn,
  kernelKills,
  killsIn,
  ofType,
  saveRecording,
  workloadOf,
} = require('../support/nodes/truth');
const { answers, SECRET } = require('../support/nodes/workloads');
const { otlpHttp, payloadOf } = require('../support/otlp/backends');
const { node, pipeline } = require('../support/product/cli');
const { until } = require('../support/waiting');

const IMAGE = 'registry.example/shop/app:1.2';
const MEMORY = ['--memory', '32m', '--memory-swap', '32m'];
const FAILURES = {
  'Container crashing crashed': 3,
  'Container hungry oom_killed': 3,
  'Container survivor oom_survived': 2,
  'Container looping restarted': 2,
  'Container typo start_failed': 1,
};

/** What Docker answered, for the replay. */
async function answersOf(engine, since) {
  const ids = (await engine.must('ps', '-aq')).trim().split('\n');
  const all = JSON.parse(await engine.must('inspect', ...ids));
  const events = await engine.must(
    'events',
    `--since=${since}`,
    `--until=${Date.now() / 1000}`,
    '--filter=event=stop',
    '--filter=event=kill',
    '--format={{json .}}',
  );
  return {
    containers: Object.fromEntries(
      all.map((it) => [it.Id, { name: it.Name.slice(1), image: it.Config.Image, error: it.State.Error }]),
    ),
    events: events.trim().split('\n').map(JSON.parse),
  };
}

test("Docker's containers have their names and images, and those under a restart policy their causes", async () => {
  const [daemon, backend, since] = [await containerd({ cri: false }), await otlpHttp(), Date.now() / 1000];
  const engine = await docker(daemon.socket);
  await engine.must('load', '--input', await busyboxImages([IMAGE], ['java', 'worker']));
  const start = (name, flags, script) =>
    engine.must(
      'run',
      '-d',
      '--name',
      name,
      '--network',
      'none',
      '--env',
      `TOKEN=${SECRET}`,
      ...flags,
      IMAGE,
      'sh',
      '-c',
      script,
    );
  await start('older', [], answers(1));
  const receiver = { failures: true, docker_endpoint: `unix://${engine.socket}` };
  const collector = await node(pipeline(daemon, { otlp_http: backend.config }, { receiver })).start();
  const recorder = await record(daemon.socket);

  await start('stopped', ['--restart', 'always'], answers(1));
  await start('restarted-by-hand', ['--restart', 'always'], answers(143));
  await start('done', [], 'sleep 0.3');
  await start('crashing', ['--restart', 'on-failure:2'], 'sleep 0.3; exit 3');
  await start('hungry', ['--restart', 'on-failure:2', ...MEMORY], 'exec java 600');
  await start('survivor', MEMORY, 'exec worker 600 2 300');
  await start(
    'looping',
    ['--restart', 'always'],
    `echo >>/runs; [ $(busybox wc -l </runs) -le 2 ] || { ${answers(0)}; }`,
  );
  expect((await engine.try('run', '--name', 'typo', '--network', 'none', IMAGE, '/bin/serve')).status).toBe(127);
  await engine.must('stop', 'stopped', 'older');
  await engine.must('restart', 'restarted-by-hand');
  const total = (counts) => Object.values(counts).reduce((a, b) => a + b, 0);
  await until(() => total(failuresIn(backend.records)) >= total(FAILURES)).catch(() => {});
  await engine.must('stop', '--time', '0', 'survivor', 'looping', 'restarted-by-hand');
  // A last crash, whose verdict comes after any that those stops could get.
  await start('last', [], 'exit 9');
  await until(() => failuresIn(backend.records)['Container last crashed']);
  const recording = recorder.stop();
  const docked = await answersOf(engine, since);

  // Docker's own restart stops every container, and then forgets that it did.
  for (const status of [0, 1, 143]) await start(`outlives-${status}`, ['--restart', 'always'], answers(status));
  await start('slow-to-stop', ['--restart', 'always'], answers(2, 3));
  await engine.restart();
  await start('after', [], 'exit 9');
  await until(() => failuresIn(backend.records)['Container after crashed']);
  await engine.must('stop', '--time', '0', ...(await engine.must('ps', '-q')).trim().split('\n'));
  await collector.stop();

  const truth = {
    failures: { ...FAILURES, 'Container last crashed': 1 },
    kills: kernelKills(recording, { java: 'hungry', worker: 'survivor' }),
  };
  saveRecording('docker', { ...recording, docker: docked }, truth);
  const { records } = backend;
  expectFailures(records, { ...truth.failures, 'Container after crashed': 1 });
  expect([killsIn(records), truth.kills]).toEqual([truth.kills, { hungry: 3, survivor: 2 }]);
  const own = records.filter(({ resource }) => resource['container.id']);
  expect(new Set(own.map(({ resource }) => resource['containerd.image.ref']))).toEqual(new Set([IMAGE]));
  expect(own.filter((each) => each.resource['container.name'] !== workloadOf(each))).toEqual([]);
  expect(own.map(workloadOf)).toContain('older');
  const lastOf = (name) => ofType('ContainerFailure', records).findLast((each) => workloadOf(each) === name);
  expect(lastOf('hungry').body).toBe('hungry ran out of memory at its 32 MiB limit: java was killed');
  expect(payloadOf(lastOf('typo')).message).toMatch(/\/bin\/serve: no such file/);
  expect(JSON.stringify(records) + collector.stderr).not.toContain(SECRET);
});
