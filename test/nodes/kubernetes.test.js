// A real kubelet, with our chart installed twice: as it ships, and with the kernel's log and the pods' logs.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { releasedChart } = require('../peers/last-release');
const { tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { ownServer } = require('../support/clickhouse/server');
const { OOM_QUERY } = require('../support/clickhouse/statements');
const { recordApi } = require('../support/nodes/api-recorder');
const { kubernetes, NODE, NODE_IP } = require('../support/nodes/kubernetes');
const { record } = require('../support/nodes/recorder');
const { expectFailures, kernelKills, killsIn, ofType, saveRecording, workloadOf } = require('../support/nodes/truth');
const { handleOf, imageOf, prepare, restartsOf, SECRET, SHAPES } = require('../support/nodes/workloads');
const { range } = require('../support/numbers');
const { otlpHttp, payloadOf, typeOf, uidOf } = require('../support/otlp/backends');
const { node, pipeline, ROOT } = require('../support/product/cli');
const { buildImage, IMAGE } = require('../support/product/image');
const { until } = require('../support/waiting');
const { chaos } = require('./kubernetes-chaos');
const { VICTIMS, WORKLOADS } = require('./kubernetes-workloads');
const { wholeJob } = require('./whole-job');
const { compareWithCollector, LAST_APPLIED } = require('./pod-attributes');

const RELEASES = { plain: {}, full: { kernelLog: true, failureLogLines: 3 } };
/** Two cores start this many pods at a time about as fast as a real node starts one. */
const AT_A_TIME = 10;
const STUCK_AFTER = '20s';

const CHART = path.join(ROOT, 'examples', 'helm', 'containerd-collector');
const IN_DEFAULT = '/api/v1/namespaces/default';

const installed = {};
let [cluster, recording] = [];
/** What each release must tell, and what of that is for a node's own receiver. */
const [truth, ofNode] = [{}, {}];

const ownerOf = ({ as, kind, name }) => as ?? `${kind} ${name}`;
const nameOf = (workload) => ownerOf(workload).split(' ')[1];
const failuresOf = ({ records }, workload) =>
  ofType('ContainerFailure', records).filter((each) => workloadOf(each) === nameOf(workload));

function addTo(counts, words, count) {
  const key = words.filter(Boolean).join(' ');
  counts[key] = counts[key] ? counts[key] + count : count;
}

/** Installs the chart, waits until it is ready, and returns the function that lists its pods. */
async function helmInstall(name, values, chart = CHART) {
  const [repository, tag] = IMAGE.split(':');
  const file = path.join(tempDir(), 'values.yaml');
  const own = { image: { repository, tag }, dataDir: `/var/lib/collector-${name}`, resourceQuota: true };
  fs.writeFileSync(file, YAML.stringify({ ...own, ...values }));
  await cluster.helm('install', name, chart, '--values', file, '--wait', '--timeout', '3m');
  const pods = async () =>
    (
      await cluster.api(
        'GET',
        `${IN_DEFAULT}/pods?labelSelector=app.kubernetes.io/instance=${name},app.kubernetes.io/name=containerd-collector`,
      )
    ).items;
  await until(async () => (await pods())[0].status.containerStatuses[0].ready);
  return pods;
}

/** The chart leaves that to an administrator. Returns the place from which it was done. */
async function createSchema(db) {
  const here = node(pipeline({}, { clickhouse: db.config }));
  await db.apply(await here.schema());
  return here;
}

async function install(name, values) {
  const [db, backend] = [await clickhouse(), await otlpHttp()];
  const here = await createSchema(db);
  const config = {
    receivers: { containerd: { kubernetes: { stuck_after: STUCK_AFTER } } },
    processors: { batch: { timeout: '1s' } },
    exporters: {
      clickhouse: { ...db.config, endpoint: cluster.expose(db.url) },
      otlp_http: { endpoint: cluster.expose(backend.url) },
    },
    service: { pipelines: { logs: { exporters: ['clickhouse', 'otlp_http'] } } },
  };
  const pods = await helmInstall(name, { secretName: '', clusterName: name, config, ...values });
  return { db, here, pods, records: backend.records };
}

/** Plays each workload. The healthy ones then live on, and the others are removed, which ends their loops. */
async function playAll() {
  const waiting = WORKLOADS.filter(({ name }) => name.match(process.env.WORKLOADS ?? ''));
  async function play(workload) {
    const it = handleOf(cluster, workload);
    await (workload.create ? workload.create(it, cluster, workload) : it.create());
    const has = (type) => (release) => ofType(type, release.records).map(workloadOf).includes(nameOf(workload));
    await workload.play(it, cluster, (type) => until(() => Object.values(installed).every(has(type)), type, 240_000));
    const pods = await it.pods();
    const restarts = pods.reduce((sum, pod) => sum + restartsOf(pod), 0);
    for (const [container, cause] of Object.entries(workload.fails ?? {})) {
      const count = workload.count ?? { least: restarts, most: restarts + 2 * pods.length };
      addTo(truth, [ownerOf(workload), container, cause], count);
      if (!workload.ofCluster) addTo(ofNode, [ownerOf(workload), container, cause], count);
      const hasAll = (release) => failuresOf(release, workload).length >= (workload.count ?? restarts);
      // What is missing is told by the tests.
      await until(() => Object.values(installed).every(hasAll)).catch(() => {});
    }
    await (workload.remove ? workload.remove(it, cluster) : it.remove());
  }
  await Promise.all(
    range(AT_A_TIME).map(async () => {
      while (waiting.length > 0) await play(waiting.shift());
    }),
  );
}

/** The last verdicts, on pods that were deleted, come with their containers' removal. */
async function allRemoved() {
  const isAbout = (type) => (each) => typeOf(each) === type && each.resource['k8s.namespace.name'] !== 'default';
  const hasAll = ({ records }) =>
    records.filter(isAbout('ContainerCreate')).length === records.filter(isAbout('ContainerDelete')).length;
  await until(() => Object.values(installed).every(hasAll));
}

beforeAll(async () => {
  const image = await buildImage();
  cluster = await kubernetes();
  await cluster.import(image);
  await prepare(cluster, WORKLOADS, ['shop/app:1.3']);
  for (const [name, values] of Object.entries(RELEASES)) installed[name] = await install(name, values);
  const recorder = await record(cluster.socket);
  const api = await recordApi(cluster);
  await playAll();
  await allRemoved();
  recording = recorder.stop();
  api.stop();
  const known = { failures: ofNode, kills: kernelKills(recording, VICTIMS) };
  saveRecording('kubernetes-with-api', { ...recording, changes: api.changes }, known);
  for (const { db, records } of Object.values(installed)) await db.rows(records.length);
}, 1_200_000);

describe.each(Object.keys(RELEASES))('the %s release', (name) => {
  test('gives each failing workload its true cause under its own name, and no healthy one any', () => {
    expectFailures(installed[name].records, truth);
  });

  test('has a failure for each restart of a loop, once', () => {
    const podOf = ({ resource }) => resource['k8s.pod.name'];
    for (const workload of WORKLOADS.filter(({ fails, count }) => fails && !count)) {
      const failures = failuresOf(installed[name], workload);
      for (const pod of new Set(failures.map(podOf))) {
        const counts = failures.filter((each) => podOf(each) === pod).map((each) => payloadOf(each).restart_count);
        expect([pod, counts]).toEqual([pod, range(counts.length)]);
      }
    }
  });

  test("gives Kubernetes' own reason and words", () => {
    const said = ({ reason, message }) => `${reason} ${message}`;
    const wrong = WORKLOADS.filter(({ says }) => says).flatMap((workload) =>
      failuresOf(installed[name], workload)
        .map(payloadOf)
        .map(said)
        .filter((text) => !workload.says.test(text)),
    );
    expect(wrong).toEqual([]);
  });

  test("rests no verdict on timing, but for a static pod's last", () => {
    const guessed = ofType('ContainerFailure', installed[name].records).filter((each) =>
      payloadOf(each).evidence.includes('timing'),
    );
    expect(guessed.map(workloadOf).filter((workload) => workload !== 'static')).toEqual([]);
  });

  test('tells of the end of each lasting failure, and its report says so', async () => {
    const { here, records, db } = installed[name];
    const spellsIn = (type) => ofType(type, records).flatMap((each) => payloadOf(each).spell ?? []);
    await until(() => spellsIn('FailureEnded').length >= spellsIn('ContainerFailure').length);
    expect(spellsIn('FailureEnded').sort()).toEqual(spellsIn('ContainerFailure').sort());
    await db.rows(records.length);
    const states = (await here.json('report', 'failures', '--limit', '200')).map(({ state }) => state).filter(Boolean);
    expect(states).toEqual(spellsIn('ContainerFailure').map(() => 'ended'));
  });

  test('has one TaskOOM for each kill in the kernel, and blames no pause container', async () => {
    const { db, records } = installed[name];
    const kills = kernelKills(recording, VICTIMS);
    expect([killsIn(records), Object.keys(kills).length]).toEqual([kills, Object.keys(VICTIMS).length]);
    const oom_kills = Object.values(kills).reduce((a, b) => a + b);
    expect(await db.sql(OOM_QUERY)).toEqual([{ image_name: imageOf('shop/app:1.2'), oom_kills }]);
    expect(await installed[name].here.json('report', 'oom')).toMatchObject([{ oom_kills }]);
    expect(ofType('TaskOOMEcho', records).length).toBeGreaterThan(0);
  });

  test('tells a leak from a leap and from a program that never fits, at one limit', async () => {
    const { here } = installed[name];
    const memoryOf = (shape) => payloadOf(failuresOf(installed[name], { as: `Job oom-by-${shape}` })[0]).memory;
    expect(Object.keys(SHAPES).map(memoryOf)).toMatchObject(
      Object.keys(SHAPES).map((shape) => ({ shape, peak: 96 * 2 ** 20 })),
    );
    expect((await here.cli('report', 'why', 'oom-by-growth')).stdout).toMatch(
      /^app grew by \d\d MiB a minute for \d+ seconds, up to its 96 MiB limit\.\n/,
    );
  });

  test('shows a container near its limit, which never failed', async () => {
    expect(await installed[name].here.json('report', 'memory', '--namespace', 'healthy', '--limit', '1')).toMatchObject(
      [{ workload: 'near-its-limit', peak_mib: expect.closeTo(56, -0.5), limit_mib: 64 }],
    );
  });

  test('has the workload on every record of a pod, and the environment on none', () => {
    const { records } = installed[name];
    const ofPods = records.filter(({ resource }) => /failing|healthy/.test(resource['k8s.namespace.name']));
    const named = new Set(ofPods.map((each) => `${each.resource['containerd.workload.kind']} ${workloadOf(each)}`));
    expect([...named].sort()).toEqual([...new Set(WORKLOADS.map(ownerOf)), 'Pod urgent'].sort());
    expect(JSON.stringify(records)).not.toContain(SECRET);
  });

  test('has reports that agree with its records', async () => {
    const { here, records } = installed[name];
    const rows = await here.json('report', 'failures', '--limit', '200');
    expectFailures(
      records,
      Object.fromEntries(
        rows.map((row) => [[row.kind, row.workload, row.container, row.cause].filter(Boolean).join(' '), row.failures]),
      ),
    );
    expect(rows.filter((row) => row.new !== 'new').map((row) => [row.workload, row.new])).toEqual([
      ['bad-rollout', expect.stringMatching(/^new with \w+$/)],
    ]);
    const isOfOnePod = ({ workload }) =>
      !WORKLOADS.some((each) => nameOf(each) === workload && (each.as || each.kind === 'ReplicaSet'));
    const repeated = rows.filter((row) => row.failures > 1 && row.cause !== 'oom_survived');
    const pairs = (all, key) =>
      all
        .filter(isOfOnePod)
        .map((row) => `${row.workload} ${row[key]}`)
        .sort();
    expect(pairs(await here.json('report', 'crashes', '--limit', '200'), 'crashes')).toEqual(
      pairs(repeated, 'failures'),
    );
    const reasons = (await here.json('report', 'exits', '--namespace', 'healthy')).map((row) => row.exit_reason);
    expect([reasons.includes('error'), reasons.includes('oom_killed')]).toEqual([true, false]);
  });

  test('names its cluster on every record, and its node is reporting and lacks nothing', async () => {
    const { here, records } = installed[name];
    expect(new Set(records.map(({ resource }) => resource['k8s.cluster.name']))).toEqual(new Set([name]));
    expect(await here.json('report', 'nodes')).toMatchObject([
      { node_id: NODE, cluster: name, state: 'reporting', lacks: [] },
    ]);
  });

  test('is ready, has never been restarted, and lacks no source', async () => {
    const [{ status }] = await installed[name].pods();
    const ready = await (await fetch(`http://${status.podIP}:13133/ready`)).json();
    expect([
      status.containerStatuses[0].restartCount,
      ready.status,
      ready.components.filter(({ kind }) => kind === 'source'),
    ]).toEqual([0, 'ok', []]);
  });
});

test('both releases give their failures the same ids, but for kills and states that each saw at its own moment', () => {
  const idsOf = ({ records }) =>
    ofType('ContainerFailure', records)
      .filter((each) => payloadOf(each).cause !== 'oom_survived')
      .filter((each) => !payloadOf(each).spell || each.resource['containerd.node.id'] === '')
      .map(uidOf);
  expect(idsOf(installed.plain).sort()).toEqual(idsOf(installed.full).sort());
});

test('one record has the victim, the limit, the revision, the restart and the last lines', () => {
  const second = (release, name) =>
    ofType('ContainerFailure', installed[release].records).filter((each) => workloadOf(each) === name)[1];
  const wrapped = second('full', 'oom-in-wrapper');
  expect(wrapped.body).toMatch(
    /^failing\/oom-in-wrapper-\S+ app ran out of memory at its 32 MiB limit: python was killed \(restart 1\)$/,
  );
  expect(payloadOf(wrapped)).toMatchObject({
    exit_code: 1,
    memory_limit: 32 * 2 ** 20,
    oom: { scope: 'container', process: 'python', pid: expect.any(Number), rss: expect.any(Number) },
    log: 'Killed',
    evidence: expect.arrayContaining(['events', 'kernel_log']),
  });
  const revision = wrapped.resource['containerd.workload.revision'];
  expect(wrapped.resource).toMatchObject({
    'host.name': NODE,
    'k8s.deployment.name': 'oom-in-wrapper',
    'k8s.replicaset.name': `oom-in-wrapper-${revision}`,
    'k8s.container.restart_count': 1,
  });
  const crashed = payloadOf(second('full', 'exit-1'));
  expect([crashed.message, crashed.log.split('\n').sort()]).toEqual([
    'cannot connect',
    ['\\x1b]0;owned\\x07\\x1b[2Jlast words', 'first', 'no database'],
  ]);
  const { memory: _, ...plain } = payloadOf(second('plain', 'exit-1'));
  expect(Object.keys(plain).sort()).toEqual([
    'cause',
    'evidence',
    'exception',
    'exit_code',
    'lifetime_ms',
    'message',
    'restart_count',
  ]);
  expect(payloadOf(failuresOf(installed.full, { as: 'Pod odd-name' })[0]).log).toBe('kept');
  expect(payloadOf(second('plain', 'no-such-command')).message).toMatch(/\/bin\/serve: no such file/);
});

test("the error above 30 frames is found and searched for, with the pods' logs and no other folder", async () => {
  const [thrown] = failuresOf(installed.full, { as: 'Deployment throws' });
  expect(thrown.attributes).toMatchObject({
    'exception.type': 'java.lang.IllegalStateException',
    'exception.message': 'no table of orders',
  });
  const found = (name) => installed[name].here.json('report', 'failures', '--search', 'IllegalStateException');
  expect([await found('full'), await found('plain')]).toMatchObject([[{ workload: 'throws' }], []]);
  expect((await installed.plain.here.cli('report', 'why', 'throws')).stdout).toContain('failure_log_lines');
  const [{ spec }] = await installed.full.pods();
  expect(JSON.stringify(spec.volumes)).not.toContain('kubelet');
});

test("a resize shows in the limit, and the exits of a wrapper and of a survivor's stop have their true reasons", () => {
  const reasons = (name) =>
    new Set(
      ofType('TaskExit', installed.plain.records)
        .filter((each) => workloadOf(each) === name && each.resource['k8s.container.name'])
        .map(({ attributes }) => `${attributes['process.exit.code']} ${attributes['containerd.exit.reason']}`),
    );
  expect([reasons('oom-in-wrapper').has('1 oom_killed'), [...reasons('oom-of-workers')]]).toEqual([
    true,
    ['137 signaled'],
  ]);
  const resized = ofType('ContainerFailure', installed.plain.records).find(
    (each) => workloadOf(each) === 'oom-after-resize',
  );
  expect(payloadOf(resized).memory_limit).toBe(48 * 2 ** 20);
});

function pidOf({ containerStatuses: [{ containerID }] }) {
  const id = containerID.replace('containerd://', '');
  return fs.readFileSync(`/run/containerd/io.containerd.runtime.v2.task/k8s.io/${id}/init.pid`, 'utf8');
}

// These add pods and releases, and so come after the tests that count records.
test('no failure is lost, doubled or invented while the API server is stopped or refuses us, or we restart', async () => {
  const { records, expected } = await chaos(cluster, installed.plain.records);
  expectFailures(records, expected);
}, 900_000);

test("an OTLP install runs with no Secret, on the host's network, and is not among an OOM's first victims", async () => {
  const backend = await otlpHttp();
  const pods = await helmInstall('otlp', {
    hostNetwork: true,
    cluster: { enabled: false },
    securityContext: { seLinuxOptions: { type: 'spc_t' } },
    startupProbe: { periodSeconds: 1, failureThreshold: 120 },
    podLabels: { shard: 1 },
    extraEnv: [{ name: 'BACKEND', value: cluster.expose(backend.url) }],
    config: {
      processors: { batch: { timeout: '1s' } },
      exporters: { otlp_http: { endpoint: '${env:BACKEND}' } },
      extensions: { health_check: { endpoint: '[${env:POD_IP}]:23133' } },
      service: { pipelines: { logs: { exporters: ['otlp_http'] } } },
    },
  });
  const [{ status }] = await pods();
  expect([status.podIP, (await fetch(`http://${NODE_IP}:23133/ready`)).status]).toEqual([NODE_IP, 200]);
  // The kubelet asks for -997, and this containerd goes no lower than its own. With no class it would be over 900.
  const scoreOf = (process) => Number(fs.readFileSync(`/proc/${process}/oom_score_adj`, 'utf8'));
  expect(scoreOf(pidOf(status))).toBeLessThanOrEqual(scoreOf('self'));
  // For some events to send.
  await cluster.helm('uninstall', 'full');
  await until(() => backend.records.length > 0);
}, 300_000);

test('a Secret may lack the password, and the running pod logs in with one that is added later', async () => {
  const server = await ownServer({ users: { writer: { password: '' } } });
  const db = await clickhouse({ server });
  await createSchema(db);
  await cluster.api('POST', `${IN_DEFAULT}/secrets`, { metadata: { name: 'containerd-collector' } });
  const pods = await helmInstall('secret', {
    readinessProbe: { periodSeconds: 1 },
    cluster: { enabled: false },
    config: {
      exporters: { clickhouse: { endpoint: cluster.expose(db.url), database: db.database, username: 'writer' } },
    },
  });
  const [{ metadata, status }] = await pods();
  const password = () =>
    fs.readFileSync(`/proc/${pidOf(status)}/root/etc/containerd-collector-secret/CLICKHOUSE_PASSWORD`, 'utf8');
  expect(password()).toBe('');
  await until(() => db.requests.some(({ code }) => code === 0));
  await server.restart({ writer: { password: 'new' } });
  // For some events, which cannot be delivered yet.
  await cluster.helm('uninstall', 'otlp');
  await until(() => db.requests.some(({ code }) => code === 194 || code === 516));
  await cluster.api('PATCH', `${IN_DEFAULT}/secrets/containerd-collector`, {
    stringData: { CLICKHOUSE_PASSWORD: 'new' },
  });
  // A change to the pod makes the kubelet update its volumes now, and not within a minute or two.
  await cluster.api('PATCH', `${IN_DEFAULT}/pods/${metadata.name}`, { metadata: { annotations: { nudge: 'now' } } });
  await until(() => password() === 'new', undefined, 180_000);
  await db.rows(1, "event_type = 'TaskExit' AND k8s_pod LIKE 'otlp-%'");
  expect((await pods())[0].status.containerStatuses[0].restartCount).toBe(0);
}, 400_000);

test("k8s_attributes gives from the node what the Collector's gives from the API server", async () => {
  const { ours, theirs } = await compareWithCollector(cluster);
  const expected = theirs.map((resource, index) => {
    const [seen, created] = [ours[index], resource].map((each) => Date.parse(each['k8s.pod.start_time']));
    // We have the time at which the kubelet saw the pod, and not that of its creation.
    if (created) expect(seen - created >= 0 && seen - created < 60_000).toBe(true);
    return {
      ...resource,
      'k8s.pod.start_time': created ? ours[index]['k8s.pod.start_time'] : undefined,
      'service.name': resource['service.name'] || 'containerd',
      // The Collector was sent this as a double.
      'k8s.container.restart_count': resource['k8s.container.restart_count']?.double,
      ...(resource[`note.${LAST_APPLIED}`] && { [`note.${LAST_APPLIED}`]: '[REDACTED]' }),
    };
  });
  expect(ours).toEqual(expected);
  expect([...new Set(ours.map((resource) => resource['service.name']))].sort()).toEqual([
    'bare',
    'containerd',
    'given service.name',
    'instance-of',
    'job',
    'name',
    'plain',
  ]);
}, 400_000);

test("the last release's chart upgrades with its own values, and then gains the page", async () => {
  const [old, db] = [releasedChart(tempDir()), await clickhouse()];
  await createSchema(db);
  const exporters = { clickhouse: { ...db.config, endpoint: cluster.expose(db.url) } };
  const config = { exporters, processors: { batch: { timeout: '1s' } } };
  const pods = await helmInstall('old', { secretName: '', failureLogLines: 5, config }, old);
  const upgrade = (...flags) => cluster.helm('upgrade', 'old', CHART, '--reuse-values', '--wait', ...flags);
  const [before] = await pods();
  await upgrade();
  await db.rows(1, "event_type = 'CollectorHeartbeat' AND node_id = ''");
  await db.rows(1, `event_type = 'TaskExit' AND k8s_pod = '${before.metadata.name}' OR event_type = 'CollectorGap'`);
  expect((await pods()).map(({ spec }) => spec.serviceAccountName)).toEqual(['old']);
  const token = async () => (await cluster.api('GET', `${IN_DEFAULT}/secrets/old-ui`)).data.token;
  await upgrade('--set', 'ui.enabled=true');
  const first = await token();
  await upgrade('--set', 'ui.ingress.enabled=true,ui.ingress.host=failures.example');
  expect(await token()).toBe(first);
  await cluster.helm('uninstall', 'old');
}, 400_000);

test(
  "a new user follows the README from helm install to a page, its cause, a rollback and an alert's end",
  () => wholeJob(cluster),
  900_000,
);
