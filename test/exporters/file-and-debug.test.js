const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support/cleanup');
const { events } = require('../support/containerd/envelopes');
const { recordsIn, typeOf } = require('../support/otlp/backends');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

test('file writes OTLP JSON lines, and empties the file at a start unless told to append', async () => {
  const dir = tempDir();
  const [fresh, appended] = [path.join(dir, 'new', 'fresh.json'), path.join(dir, 'appended.json')];
  const { send, here } = await rig({
    file: { path: fresh, create_directory: true },
    'file/2': { path: appended, append: true },
  });
  const read = (file) =>
    fs
      .readFileSync(file, 'utf8')
      .split('\n')
      .filter(Boolean)
      .flatMap((line) => recordsIn(JSON.parse(line)));
  for (const round of [1, 2]) {
    const collector = await here.start();
    send(1);
    await until(() => numbersOf(read(appended)).length === round);
    await collector.stop();
  }
  expect([read(fresh).map(typeOf), numbersOf(read(appended))]).toEqual([
    ['CollectorGap', 'ImageCreate'],
    [0, 1],
  ]);
});

test('debug prints each event, with control characters spelt out', async () => {
  const { daemon, here } = await rig({ debug: { verbosity: 'detailed', use_internal_logger: false }, 'debug/log': {} });
  const collector = await here.start();
  daemon.publish(events.image('a\x1b[2J\nb'));
  await collector.logged(/debug\/log: 1 log record/);
  const { stdout } = await collector.stop();
  expect(stdout).toMatch(
    /^\S+Z INFO {2}containerd.images.create image a\\x1b\[2J\\x0ab was added\n {2}resource {2}service.name: containerd\n/,
  );
});
