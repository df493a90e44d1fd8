// A data directory is baked into a machine image, or its node gets another name.
const fs = require('node:fs');
const path = require('node:path');
const { Queue } = require('../../../../dist/delivery/queue/queue');
const { fakeDaemon } = require('../../../support/containerd/fake-daemon');
const { range } = require('../../../support/numbers');
const { otlpHttp, typeOf } = require('../../../support/otlp/backends');
const { node, pipeline } = require('../../../support/product/cli');
const { numbersOf, rig } = require('../../../support/product/rig');
const { until } = require('../../../support/waiting');

const onBoot = (BOOT_ID) => ({
  nodeArgs: ['--require', require.resolve('../../../support/product/stepped-clock')],
  env: { BOOT_ID },
});
const queueOf = ({ dataDir }) => new Queue(path.join(dataDir, 'queues', 'otlp_http'));
const hostsOf = (records) => [...new Set(records.map(({ resource }) => resource['host.name']))];

/** A node that ran the containers `ends` and `lives`, and was stopped with `backlog` records for a queue of 5. */
async function stoppedNode(backlog = 0) {
  const backend = await otlpHttp();
  const { daemon, here, send } = await rig({});
  const config = (on, node_id) =>
    pipeline(
      on,
      { otlp_http: { ...backend.config, sending_queue: { sizer: 'items', queue_size: 5 } } },
      { receiver: { node_id }, telemetry: { logs: { level: 'debug' } } },
    );
  async function run(files, on, name, options) {
    files.write(config(on, name));
    const collector = await files.start(options);
    await collector.logged(/compared the saved state/);
    return collector;
  }
  daemon.add('ends', { image: 'app:1', task: { pid: 7 } });
  daemon.add('lives', { image: 'app:1', task: { pid: 8 } });
  await backend.down();
  const builder = await run(here, daemon, 'builder');
  send(backlog);
  await until(() => queueOf(here).depth === Math.min(backlog, 5));
  await builder.stop();
  await backend.up();
  daemon.remove('ends');
  return { backend, daemon, here, run };
}

test('clones give no exits and no gaps, share no query id, and send what was queued only when asked', async () => {
  const { backend, here, run } = await stoppedNode(8);
  const clones = [node({}), node({})];
  const daemons = [await fakeDaemon(), await fakeDaemon()];
  for (const [index, clone] of clones.entries()) {
    fs.cpSync(here.dataDir, clone.dataDir, { recursive: true });
    const { stderr } = await (await run(clone, daemons[index], `clone-${index}`)).stop();
    expect(stderr).toMatch(/state in .* is that of the node builder/);
    expect(stderr).toMatch(/builder, which lost 3 record[\s\S]*set aside 5 record/);
  }
  expect(backend.records).toEqual([]);
  expect(new Set([here, ...clones].map((each) => queueOf(each).headKey.split('-')[0])).size).toBe(3);

  await run(clones[0], daemons[0], 'clone-0');
  await clones[0].cli('queue', 'retry');
  await backend.wait(5);
  expect([numbersOf(backend.events()), hostsOf(backend.events())]).toEqual([range(5), ['builder']]);
  expect(backend.gapReasons()).toEqual(['collector_restart']);
});

test.each([
  ['after another boot', onBoot('another'), false],
  ['whose daemon has none of its processes', undefined, true],
])('the same folder under another name, %s, gives no exits and no gap', async (_, options, anotherDaemon) => {
  const { backend, daemon, here, run } = await stoppedNode();
  const on = anotherDaemon ? await fakeDaemon() : daemon;
  await (await run(here, on, 'clone', options)).stop();
  expect(backend.records).toEqual([]);
  await (await run(here, on, 'clone', options)).stop();
  expect(backend.records.map(typeOf)).toEqual(['CollectorGap']);
});

test.each([
  ['a new name in the config, with a process that still runs', 'renamed', undefined, ['ends']],
  ["a new name that is the host's own", undefined, undefined, ['ends', 'lives']],
  ['the same name after a reboot', 'builder', onBoot('another'), ['ends', 'lives']],
])('%s is the same node, with its backlog, gap and exits', async (_, name, options, ended) => {
  const { backend, daemon, here, run } = await stoppedNode(1);
  for (const id of ended) daemon.remove(id);
  await (await run(here, daemon, name, options)).stop();
  const exits = backend.events().filter((record) => typeOf(record) === 'TaskExit');
  expect(exits.map(({ resource }) => resource['container.id']).sort()).toEqual(ended);
  expect([numbersOf(backend.events()), backend.gapReasons()]).toEqual([[0], ['collector_restart']]);
});
