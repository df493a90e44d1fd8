const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support/cleanup');
const { events } = require('../support/containerd/envelopes');
const { fakeDaemon } = require('../support/containerd/fake-daemon');
const { launch, run } = require('../support/processes');
const { cli, ROOT, SAFE_ENV } = require('../support/product/cli');
const { BASE } = require('../support/product/records');
const { until } = require('../support/waiting');

const TRY_OUT = path.join(ROOT, 'dist', 'cli', 'try-out.js');

test('with no containerd, says so, and runs the demo, whose answers the README shows', async () => {
  const tmp = tempDir();
  const { status, stdout, stderr } = await run(process.execPath, [TRY_OUT], { env: { ...SAFE_ENV, TMPDIR: tmp } });
  expect([status, stderr, fs.readdirSync(tmp)]).toEqual([
    0,
    expect.stringMatching(/^No containerd is reachable: .*\nRunning the demo instead\.\n$/),
    [],
  ]);
  // Times are those of this run, and the sparklines depend on its second.
  const answers = (text) =>
    /\$ containerd-collector report failures.*\n {2}evidence .*?\n/s
      .exec(text)[0]
      .replace(/\d{4}-\S+ [\d:]+|[·▁-█]{12}/g, '~');
  expect(stdout.match(/^\w+ {2,}\w+ +(\w+ +)?[a-z_]+ +\d+/gm).map((row) => row.split(/ +/).slice(1).join(' '))).toEqual(
    [
      'pay pay crashed 8',
      'cart cart oom_killed 4',
      'search search probe_failed 4',
      'thumbs thumbs oom_survived 3',
      'export export start_failed 2',
      'train unschedulable 1',
      'login login setup_failed 1',
      'mail mail image_pull_failed 1',
    ],
  );
  expect(answers(fs.readFileSync(path.join(ROOT, 'README.md'), 'utf8'))).toBe(answers(stdout));
});

test('with a containerd, runs live into the embedded store, and prints each event', async () => {
  const [daemon, dataDir] = [await fakeDaemon(), tempDir()];
  daemon.add('c', { image: 'shop/app:1.2' });
  const live = launch(process.execPath, [TRY_OUT, '--data-dir', dataDir], {
    env: { CONTAINERD_ADDRESS: daemon.socket },
  });
  await live.logged(/subscribed/);
  daemon.publish(events.oom('c'));
  await until(() => live.stdout.includes('c (shop/app:1.2) ran out of memory'));
  expect((await live.stop()).status).toBe(0);
  expect((await cli(['report', 'oom', '--data-dir', dataDir, '--format', 'csv'])).stdout).toMatch(/\nshop\/app:1.2,1,/);
});

test('with a config, never falls back to the recording', async () => {
  const live = launch(process.execPath, [TRY_OUT, '--config', BASE, '--data-dir', tempDir()], { env: SAFE_ENV });
  await live.logged(/there is no socket/);
  expect(await live.stop()).toMatchObject({ status: 0, stdout: '' });
});
