const fs = require('node:fs');
const { clickhouse } = require('../support/clickhouse/proxy');
const { OOM_QUERY } = require('../support/clickhouse/statements');
const { EAT_MEMORY, runPod } = require('../support/containerd/cri');
const { containerd, PAUSE, unique } = require('../support/containerd/daemon');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { inTimeOrder, otlpHttp, payloadOf, typeOf, uidOf } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { launch } = require('../support/processes');
const { CLI, metricsOn, node, pipeline, scrape } = require('../support/product/cli');
const { sleep, until } = require('../support/waiting');

const [APP, HOG, TOOL] = ['shop/app:1.2', 'shop/hog:2', 'tools/brief:1'].map((name) => `registry.example/${name}`);

async function daemonWithImages() {
  const daemon = await containerd();
  await daemon.import('k8s.io', PAUSE, APP, HOG);
  await daemon.import('default', TOOL);
  return daemon;
}

test('real containers, a pod and an OOM kill reach ClickHouse and OTLP: as many as ctr saw, with the same ids', async () => {
  const [daemon, server, backend] = [await daemonWithImages(), await clickhouse(), await otlpHttp()];
  const pod = await runPod(daemon, 'shop', 'web-0');
  const older = await pod.start('app', APP, ['sleep', '3600']);
  const collector = await node(
    pipeline(
      daemon,
      { clickhouse: server.config, otlp_http: backend.config },
      { processors: { batch: { timeout: '200ms' } } },
    ),
  ).start();

  // Both are compared between two markers, so that it does not matter which subscribed first.
  const ctr = daemon.spawnCtr(['events']);
  await until(() => daemon.forward(events.image('ready')).then(() => ctr.stdout.includes('ready')));
  await daemon.forward(events.image('first-marker'));
  await older.exec('false');
  const hog = await pod.oom('hog', HOG, { TOKEN: 'hunter2' });
  expect(await hog.exitCode()).toBe(137);
  const [brief, unstarted] = [unique('brief'), unique('unstarted')];
  await daemon.ctr('default', 'run', '--rm', TOOL, brief, 'true');
  await daemon.ctr('default', 'containers', 'create', TOOL, unstarted);
  await daemon.ctr('default', 'containers', 'rm', unstarted);
  await pod.remove();
  await sleep(1000);
  await daemon.forward(events.image('last-marker'));
  await until(
    () => ctr.stdout.includes('last-marker') && backend.records.some(({ body }) => body.includes('last-marker')),
  );
  expect((await collector.stop()).status).toBe(0);

  const between = (items, text) =>
    items.slice(
      ...['first-marker', 'last-marker'].map((marker) => items.findIndex((item) => text(item).includes(marker))),
    );
  const seenByCtr = between(ctr.stdout.split('\n'), (line) => line).map((line) => line.split(' ')[5]);
  const rows = await server.rows(1);
  expect(seenByCtr.length).toBeGreaterThan(30);
  expect(
    between(rows, (row) => row.event_payload)
      .map(({ topic }) => topic)
      .sort(),
  ).toEqual(seenByCtr.sort());
  expect(backend.records.map(uidOf).sort()).toEqual(rows.map(({ event_uuid }) => event_uuid).sort());
  expect(new Set(rows.map(({ event_uuid }) => event_uuid)).size).toBe(rows.length);
  expect(await server.sql(OOM_QUERY)).toEqual([{ image_name: HOG, oom_kills: 1 }]);

  const identities = new Set(
    rows
      .filter(({ topic }) => /^\/(tasks|containers)\//.test(topic))
      .map((row) => [row.container_id, row.image_name, row.k8s_namespace, row.k8s_pod, row.k8s_container].join()),
  );
  expect(identities).toEqual(
    new Set([
      `${older.id},${APP},shop,web-0,app`,
      `${hog.id},${HOG},shop,web-0,hog`,
      `${pod.id},${PAUSE},shop,web-0,`,
      `${brief},${TOOL},,,`,
      `${unstarted},${TOOL},,,`,
    ]),
  );
  expect(rows.filter((row) => row.event_type === 'TaskExit' && row.exec_id !== '')).toMatchObject([
    { container_id: older.id, exit_code: 1, severity: 'INFO' },
  ]);
  expect(JSON.stringify([rows, backend.records]) + collector.stderr).not.toContain('hunter2');
  expect(backend.records[0].resource['container.runtime.version']).toMatch(
    globalThis.CONTAINERD_FROM_GO ? /^v?2\./ : /^v?1\./,
  );
});

test('the daemon itself applies namespaces and topics, and an OOM kill is still explained', async () => {
  const [daemon, backend, port] = [await daemonWithImages(), await otlpHttp(), await freePort()];
  const receiver = { namespaces: ['default'], topics: ['/tasks/exit', '/namespaces/*'] };
  await node(pipeline(daemon, { otlp_http: backend.config }, { receiver, telemetry: metricsOn(port) })).start();
  await daemon.forward(events.exit('elsewhere', 1, 1));
  // Not --rm: a 2.4 shim that is deleted at once can end before it has published the exit.
  await daemon.ctr(
    'default',
    'run',
    '-d',
    '--null-io',
    '--memory-limit',
    '16000000',
    TOOL,
    unique('hog'),
    ...EAT_MEMORY,
  );
  await backend.wait(1);
  await daemon.ctr('default', 'namespaces', 'label', 'default', 'a=b');
  const [exit, update] = inTimeOrder(await backend.wait(2));
  expect([exit.attributes['containerd.exit.reason'], exit.resource['containerd.image.ref'], typeOf(update)]).toEqual([
    'oom_killed',
    TOOL,
    'NamespaceUpdate',
  ]);
  const received = Object.entries(await scrape(port)).filter(([name]) =>
    name.startsWith('containerd_collector_events_total'),
  );
  expect(received.map(([name]) => name).join()).not.toMatch(/snapshot|tasks\/delete/);
  expect(
    received
      .filter(([name]) => /tasks\/(exit|oom)/.test(name))
      .map(([name, count]) => (name.includes('exit') ? count : 'oom'))
      .sort(),
  ).toEqual([1, 'oom']);
});

test('what happens while we are down is inferred from the real daemon, after one gap', async () => {
  const [daemon, backend] = [await daemonWithImages(), await otlpHttp()];
  const [steady, killed, deleted, added] = ['steady', 'killed', 'deleted', 'added'].map(unique);
  const start = (id) => daemon.ctr('default', 'run', '-d', '--null-io', TOOL, id, 'sleep', '3600');
  for (const id of [steady, killed, deleted]) await start(id);
  const here = node(pipeline(daemon, { otlp_http: backend.config }, { telemetry: { logs: { level: 'debug' } } }));
  const first = await here.start();
  await first.logged(/compared the saved state/);
  await first.stop('SIGKILL');
  await daemon.ctr('default', 'tasks', 'kill', '-s', 'KILL', killed);
  await daemon.ctr('default', 'tasks', 'rm', '-f', deleted);
  await daemon.ctr('default', 'containers', 'rm', deleted);
  await start(added);
  const second = await here.start();
  await second.logged(/compared the saved state/);
  await second.stop();
  const inferred = backend.records.filter(({ attributes }) => attributes['containerd.event.inferred']);
  expect(
    inferred
      .map((record) => [record.resource['container.id'], typeOf(record), record.attributes['process.exit.code']].join())
      .sort(),
  ).toEqual([
    `${added},ContainerCreate,`,
    `${added},TaskStart,`,
    `${deleted},ContainerDelete,`,
    `${deleted},TaskExit,`,
    `${killed},TaskExit,137`,
  ]);
  expect(backend.gaps()).toMatchObject([{ reason: 'collector_crash' }]);
});

test("across the daemon's restart, an exit is told once, as seen or as inferred", async () => {
  const [daemon, backend] = [await daemonWithImages(), await otlpHttp()];
  const collector = await node(
    pipeline(daemon, { otlp_http: backend.config }, { telemetry: { logs: { level: 'debug' } } }),
  ).start();
  const id = unique('timed');
  await daemon.ctr('default', 'run', '-d', '--null-io', TOOL, id, 'sh', '-c', 'sleep 2; exit 7');
  await collector.logged(/compared the saved state/);
  await daemon.down();
  await sleep(3000);
  await daemon.up();
  await collector.logged(/compared the saved state/, 2);
  await collector.stop();
  const own = backend.records.filter(
    (record) => record.resource['container.id'] === id && !record.attributes['containerd.exit.duplicate'],
  );
  expect(inTimeOrder(own).map((record) => [typeOf(record), record.attributes['process.exit.code']].join())).toEqual([
    'ContainerCreate,',
    'TaskCreate,',
    'TaskStart,',
    // 2.x clears away a stopped task as it starts, status and all.
    globalThis.CONTAINERD_FROM_GO ? expect.stringMatching(/^TaskExit,7?$/) : 'TaskExit,7',
  ]);
  expect(backend.gaps()).toMatchObject([{ reason: 'daemon_unavailable' }]);
});

test('OOMs while the daemon stands still for 15 s arrive afterwards, once each, with their verdicts and no gap', async () => {
  const [daemon, backend] = [await daemonWithImages(), await otlpHttp()];
  // Under cgroup v1 only some kills get a second notice, so one pod is too few.
  const pods = await Promise.all(range(6).map((index) => runPod(daemon, 'shop', `web-${index}`)));
  const collector = await node(
    pipeline(daemon, { otlp_http: backend.config }, { receiver: { failures: true } }),
  ).start();
  const eat = ['sh', '-c', 'sleep 6; exec tail /dev/zero'];
  const hogs = await Promise.all(pods.map((pod) => pod.start('hog', HOG, eat, { memory: 16 * 1024 * 1024 })));
  const of = (type) => backend.records.filter((record) => typeOf(record) === type);
  await until(() => of('TaskStart').length >= hogs.length);
  daemon.signal('SIGSTOP');
  await sleep(15_000);
  daemon.signal('SIGCONT');
  await until(() => of('ContainerFailure').length >= hogs.length);
  await collector.stop();
  expect(of('ContainerFailure').map(({ attributes }) => attributes['error.type'])).toEqual(
    hogs.map(() => 'oom_killed'),
  );
  const killed = of('TaskOOM').map(({ resource }) => resource['container.id']);
  expect(killed.sort()).toEqual(hogs.map(({ id }) => id).sort());
  expect([backend.gaps(), collector.count(/subscribed to/)]).toEqual([[], 1]);
});

test('an exit while we are down has its status from the real CRI, and a failed start its message', async () => {
  const [daemon, backend] = [await daemonWithImages(), await otlpHttp()];
  const pod = await runPod(daemon, 'shop', 'web-0');
  const app = await pod.start('app', APP, ['sh', '-c', 'trap "exit 7" TERM; sleep 3600 & wait']);
  const here = node(
    pipeline(
      daemon,
      { otlp_http: backend.config },
      { receiver: { failures: true }, telemetry: { logs: { level: 'debug' } } },
    ),
  );
  const first = await here.start();
  await first.logged(/compared the saved state/);
  await first.stop('SIGKILL');
  await app.stop(10);
  await pod.start('app', APP, ['sleep', '3600']);
  await (await pod.oom('hog', HOG)).exitCode();
  await expect(pod.start('typo', APP, ['/bin/serve'])).rejects.toThrow();
  await expect(pod.start('db', APP, ['mysql -uroot -pSECRET shop'])).rejects.toThrow(/SECRET/);
  await here.start();
  const failures = () =>
    inTimeOrder(backend.records.filter((record) => typeOf(record) === 'ContainerFailure')).map(payloadOf);
  await until(() => failures().length === 4);
  expect(failures()).toMatchObject([
    { cause: 'crashed', exit_code: 7, evidence: ['cri', 'timing'] },
    { cause: 'oom_killed', exit_code: 137, oom: { process: 'tail' } },
    { cause: 'start_failed', message: expect.stringContaining('/bin/serve') },
    { cause: 'start_failed', message: expect.stringMatching(/mysql \[REDACTED\].*not found/) },
  ]);
  expect(JSON.stringify(backend.records)).not.toMatch(/SECRET|uroot/);
});

test('a user who may not open the socket is told what to do', async () => {
  const daemon = await containerd();
  const here = node(pipeline(daemon, { debug: {} }));
  for (const dir of [here.dir, daemon.dir]) fs.chmodSync(dir, 0o777);
  // Still root, and so able to read the checkout, but with no right to pass over the socket's mode.
  fs.chownSync(daemon.socket, 65_534, 65_534);
  const collector = launch('setpriv', ['--bounding-set=-dac_override', process.execPath, CLI, ...here.flags()]);
  await collector.logged(/permission denied on .*containerd.sock; we run as root, so .*spc_t/);
  expect((await collector.stop()).status).toBe(0);
});
