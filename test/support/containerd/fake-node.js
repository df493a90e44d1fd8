// A fake daemon with pods as CRI makes them, and the node's other sources as files, read by the built CLI.
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../cleanup');
const { ofType } = require('../nodes/truth');
const { otlpHttp, payloadOf } = require('../otlp/backends');
const { node, pipeline } = require('../product/cli');
const { until } = require('../waiting');
const { events, podLabels } = require('./envelopes');
const { fakeDaemon } = require('./fake-daemon');

const MIB = 2 ** 20;
const DEPLOYMENT = { 'pod-template-hash': '7d9f8c6b5' };

/** In place, since a real counter is never seen empty, and a file that was emptied is flushed to the disk as it is closed. */
function write(file, text) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text, { flag: fs.constants.O_WRONLY | fs.constants.O_CREAT });
  fs.truncateSync(file, Buffer.byteLength(text));
}

/** The kernel's lines for one kill. With no `cgroup`, only the last, as when its reports are rate-limited. */
function killLines({ cgroup, full = cgroup, pid = 4242, name = 'java', limit = 256 * MIB }) {
  const killed = `Killed process ${pid} (${name}) total-vm:9000kB, anon-rss:1000kB, file-rss:24kB, shmem-rss:0kB, UID:0 pgtables:76kB oom_score_adj:1000`;
  const tail = `task_memcg=${cgroup},task=${name},pid=${pid},uid=0`;
  if (full === 'node')
    return [
      `oom-kill:constraint=CONSTRAINT_NONE,nodemask=(null),cpuset=/,mems_allowed=0,global_oom,${tail}`,
      `Out of memory: ${killed}`,
    ];
  const report = [
    `memory: usage ${limit / 1024}kB, limit ${limit / 1024}kB, failcnt 42`,
    `oom-kill:constraint=CONSTRAINT_MEMCG,nodemask=(null),cpuset=/,mems_allowed=0,oom_memcg=${full},${tail}`,
  ];
  return [...(cgroup ? report : []), `Memory cgroup out of memory: ${killed}`];
}

async function fakeNode(receiver = {}, options = {}) {
  const [daemon, backend, root] = [await fakeDaemon(), await otlpHttp(), tempDir()];
  const [kmsg, cgroupRoot] = [path.join(root, 'kmsg'), path.join(root, 'cgroup')];
  write(kmsg, '');
  const settings = { failures: undefined, kernel_log: kmsg, cgroup_root: cgroupRoot, ...receiver };
  const exporters = { otlp_http: backend.config, ...options.exporters };
  const telemetry = { logs: { level: 'debug' }, ...options.telemetry };
  const here = node(pipeline(daemon, exporters, { ...options, receiver: settings, telemetry }));
  let [sequence, pid] = [0, 100];
  const count = (cgroup, kills) => write(`${cgroupRoot}${cgroup}/memory.events`, `oom ${kills}\noom_kill ${kills}\n`);

  /** It runs already, unless `start()` is left to the test. */
  function add(id, details, running) {
    const own = ++pid;
    const record = daemon.add(id, { ...details, task: running ? { pid: own } : undefined });
    return Object.assign(record, {
      pid: own,
      start(at) {
        record.task = { pid: own };
        daemon.publish(events.create(id, record.image, at), events.start(id, own, at));
      },
      oom: (at) => daemon.publish(events.oom(id, at)),
      exit(status, at) {
        record.task = undefined;
        daemon.publish(events.exit(id, own, status, at));
      },
    });
  }

  /** `key` tells apart pods of one name. */
  function pod(name = 'cart-7d9f8c6b5-x2x4z', labels = DEPLOYMENT, key = name) {
    const cgroup = `/kubepods/pod-${key}`;
    const labelsOf = (own) => ({ ...podLabels('shop', name, own), 'io.kubernetes.pod.uid': `uid-${key}` });
    const sandbox = add(`${key}.sandbox`, { image: 'pause:3', labels: { ...labels, ...labelsOf() } }, true);
    count(cgroup, 0);
    function container(own, { restart = 0, running = true, group, logPath, terminationLog, grace = 30 } = {}) {
      const id = `${key}.${own}.${restart}`;
      const files = {
        log: logPath ?? `${root}/log/pods/shop_${name}/${own}/${restart}.log`,
        message: terminationLog ?? `${root}/kubelet/pods/uid-${name}/containers/${own}/${restart}`,
      };
      const spec = {
        process: { env: ['TOKEN=hunter2'] },
        annotations: { 'io.kubernetes.cri.sandbox-id': sandbox.id },
        mounts: [{ destination: '/dev/termination-log', source: files.message }],
        linux: {
          cgroupsPath: `${cgroup}/${id}`,
          resources: { memory: { limit: 256 * MIB }, unified: group && { 'memory.oom.group': '1' } },
        },
      };
      const annotations = {
        'io.kubernetes.container.restartCount': `${restart}`,
        'io.kubernetes.pod.terminationGracePeriod': `${grace}`,
      };
      const cri = { LogPath: files.log, Config: { envs: [{ key: 'TOKEN', value: 'hunter2' }], annotations } };
      const details = { image: 'shop/cart:2.0', labels: labelsOf(own), spec, cri };
      return Object.assign(add(id, details, running), { cgroup: `${cgroup}/${id}`, files });
    }
    return { cgroup, sandbox, container };
  }

  const of = (type) => ofType(type, backend.records);
  return {
    ...{ daemon, backend, here, root, pod, count, of },
    /** Starts, and waits until it has compared its state with the daemon's. */
    async start(spawnOptions) {
      const collector = await here.start(spawnOptions);
      await collector.logged(/compared the saved state/);
      return collector;
    },
    /** The kernel's clock is a day behind ours, as it can be after months. */
    log(lines, priority = 6) {
      const micros = Number(process.hrtime.bigint() / 1000n) - 86_400e6;
      fs.appendFileSync(kmsg, lines.map((text) => `${priority},${++sequence},${micros},-;${text}\n`).join(''));
    },
    wait: (type, least) =>
      until(
        () => of(type).length >= least && of(type),
        () => `${least} ${type} in ${backend.records.map(({ body }) => body).join('\n')}`,
      ),
    causes: () => of('ContainerFailure').map((record) => payloadOf(record).cause),
    /** Resolves when every verdict that waits for at most two seconds has been reached: a kill's, which came later, has. */
    async quiet() {
      const id = `marker-${++pid}`;
      daemon.publish(events.oom(id, { namespace: 'markers' }));
      await until(() => of('ContainerFailure').some(({ resource }) => resource['container.id'] === id));
      backend.records = backend.records.filter(({ resource }) => resource['container.id'] !== id);
    },
  };
}

module.exports = { fakeNode, killLines, write, MIB };
