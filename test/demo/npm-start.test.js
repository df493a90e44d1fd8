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
  const rows = (text) =>
    text
      .split('\n')
      .filter((line) => line.includes('█'))
      .map((line) => line.split(/\s+/).slice(0, 4).join(' '));
  expect(rows(stdout)).toEqual([
    'registry.example/shop/cart:2.0 4 ██████████ 2',
    'registry.example/data/etl:0.9 1 ███ 1',
    'shop cart-0 cart 3',
    'shop pay-0 pay 3',
  ]);
  expect(rows(fs.readFileSync(path.join(ROOT, 'README.md'), 'utf8'))).toEqual(rows(stdout));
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
