// Runs inside the emulated machine. It plays the kubelet to a containerd with systemd's cgroup driver, while the shipped
// unit runs twice: as it is, and with the kernel's log. It leaves what happened in /result.json.
const fs = require('node:fs');
const YAML = require('yaml');
const { runPod } = require('../containerd/cri');
const { containerd } = require('../containerd/daemon');
const { range } = require('../numbers');
const { recordsIn } = require('../otlp/backends');
const { must } = require('../processes');
const { pipeline } = require('../product/cli');
const { sleep, until } = require('../waiting');
const { record } = require('./recorder');
const { kernelKills, ofType, workloadOf } = require('./truth');
const { SHAPES } = require('./workloads');

const IMAGE = 'registry.example/shop/app:1.2';
const memory = 24 * 1024 * 1024;
const UNITS = ['plain', 'kernel-log'];
const PATIENCE_MS = 240_000;

/** Each has a pod of its own, and victims with a name of their own. `start` resolves once the container runs. */
const SCENARIOS = {
  async 'group-kill'(start) {
    for (const _ of range(3))
      await ended(start(['sh', '-c', 'sleep 600 & sleep 600 & group 1500; sleep 600'], { memory, group: true }));
  },
  async 'first-instant'(start) {
    for (const round of range(8)) await ended(start(['instant'], { memory, group: round % 2 === 0 }));
  },
  async wrapper(start) {
    for (const _ of range(2)) await ended(start(['sh', '-c', 'wrapped || exit 1'], { memory }));
  },
  async 'exec-victim'(start) {
    const container = await start(['sleep', '600'], { memory, group: true });
    await container.exec('probe').catch(() => {});
    await container.exitCode();
  },
  // containerd misses a kill when systemd removes the cgroup before the shim has read it. Here the shim is made to be late.
  async 'late-shim'(start, kills) {
    for (const round of range(4)) {
      const { id, exitCode } = await start(['missed', '3000'], { memory, group: round < 2 });
      const scope = `/sys/fs/cgroup${sliceOf('late-shim')}/cri-containerd-${id}.scope`;
      const status = fs.readFileSync(
        `/proc/${Number.parseInt(fs.readFileSync(`${scope}/cgroup.procs`), 10)}/status`,
        'utf8',
      );
      const shim = Number(/PPid:\s+(\d+)/.exec(status)[1]);
      process.kill(shim, 'SIGSTOP');
      await until(() => kills('missed') > round && !fs.existsSync(scope));
      process.kill(shim, 'SIGCONT');
      await exitCode();
    }
  },
  // The kernel reports only ten kills in five seconds in full.
  workers: (start, kills) => survived(start(['worker', '1000', '20', '300'], { memory }), () => kills('worker') === 20),
  'quick-workers': (start, kills) =>
    survived(start(['quick', '1000', '15', '0'], { memory: 6 * 1024 * 1024 }), () => kills('quick') === 15),
  async crash(start) {
    await ended(start(['false'], { memory, group: true }));
    await start(['sleep', '600'], { memory, group: true });
  },
  'node-wide': (start) => ended(start(['unbounded', '1500'], { group: true, oomScore: 1000 })),
};

const sliceOf = (pod) => `/kubepods.slice/kubepods-${pod.replaceAll('-', '_')}.slice`;
const ended = async (starting) => (await starting).exitCode(PATIENCE_MS);

/** The stop is a SIGKILL, long enough after the last kill to be no part of it. */
async function survived(starting, isDone) {
  const container = await starting;
  await until(isDone, undefined, PATIENCE_MS);
  await sleep(8000);
  await container.stop(0);
}

function installUnit(name, daemon) {
  const shipped = YAML.parse(fs.readFileSync('/etc/fleet.yaml', 'utf8')).receivers.containerd;
  const config = pipeline(
    daemon,
    { file: { path: `/var/lib/${name}/records` } },
    { receiver: { failures: undefined, ...shipped }, telemetry: { logs: { level: 'debug' } } },
  );
  fs.writeFileSync(`/etc/containerd-collector/${name}.yaml`, YAML.stringify(config));
  const unit = fs
    .readFileSync('/etc/shipped.service', 'utf8')
    .replace('config.yaml', `${name}.yaml`)
    .replace(
      'StateDirectory=containerd-collector',
      `StateDirectory=${name}\nStandardOutput=append:/var/log/${name}\nOOMScoreAdjust=-900`,
    );
  fs.writeFileSync(`/etc/systemd/system/${name}.service`, unit);
}

async function main() {
  // Not in /tmp, which the unit hides.
  const daemon = await containerd({ parent: '/var/lib', systemd: true });
  await daemon.ctr('k8s.io', 'images', 'import', '/etc/images.tar');
  for (const name of UNITS) installUnit(name, daemon);
  await must('systemctl', ['daemon-reload']);
  await must('systemctl', ['start', ...UNITS]);
  const logOf = (name) => fs.readFileSync(`/var/log/${name}`, 'utf8');
  for (const name of UNITS)
    await until(
      () => logOf(name).includes('compared the saved state'),
      () => logOf(name),
      PATIENCE_MS,
    );
  const { recording, stop } = await record(daemon.socket);
  const kills = (victim) => kernelKills(recording, { [victim]: 'count' }).count;

  async function inPod(name, play) {
    const pod = await runPod(daemon, 'test', name, { slice: sliceOf(name) });
    await play((command, options) => pod.start('app', IMAGE, command, options), kills);
    await pod.remove();
  }
  await Promise.all(
    Object.entries(SHAPES).map(([shape, command]) =>
      inPod(shape, (start) => ended(start(command, { memory: 96 * 2 ** 20, group: true }))),
    ),
  );
  for (const [name, play] of Object.entries(SCENARIOS)) await inPod(name, play);
  // The node-wide OOM is the last. A kill found after its exit has its verdict a second before its inferred TaskOOM.
  const recordsOf = (name) => fs.readFileSync(`/var/lib/${name}/records`, 'utf8');
  function hasLast(name) {
    const records = recordsOf(name).split('\n').slice(0, -1).map(JSON.parse).flatMap(recordsIn);
    return ['ContainerFailure', 'TaskOOM'].every((type) => ofType(type, records).map(workloadOf).includes('node-wide'));
  }
  await until(() => UNITS.every(hasLast), undefined, 60_000).catch(() => {});
  await must('systemctl', ['stop', ...UNITS]);
  const units = Object.fromEntries(UNITS.map((name) => [name, { log: logOf(name), records: recordsOf(name) }]));
  fs.writeFileSync('/result.json', JSON.stringify({ recording: stop(), units }));
}

main().then(
  () => process.exit(),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
