// Root's commands on the data directory of a collector that runs as another user.
const fs = require('node:fs');
const path = require('node:path');
const { otlpHttp } = require('../support/otlp/backends');
const { launch } = require('../support/processes');
const { CLI } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const OWNER = 1234;
/** It may read the checkout wherever that is, and write only what is its own. */
const AS_OWNER = [
  ...[`--reuid=${OWNER}`, `--regid=${OWNER}`, '--clear-groups'],
  ...['--inh-caps=+dac_read_search', '--ambient-caps=+dac_read_search'],
];
const COUNT = "SELECT count() AS n FROM containerd_events WHERE event_type = 'ImageCreate'";

test("root reads through the owner's collector, is refused without it, and leaves no file", async () => {
  const backend = await otlpHttp();
  backend.fault = () => ({ status: 503 });
  const { daemon, send, here } = await rig({
    clickhouse: { endpoint: 'embedded' },
    otlp_http: { ...backend.config, retry_on_failure: { enabled: false } },
  });
  for (const own of [here.dir, daemon.socket]) fs.chownSync(own, OWNER, OWNER);
  const start = async () => {
    const collector = launch('setpriv', [...AS_OWNER, process.execPath, CLI, ...here.flags()]);
    await collector.logged(/subscribed to containerd/);
    return collector;
  };
  const stored = (count) => until(async () => (await here.json('query', COUNT))[0].n === count);
  const first = await start();
  send(1);
  await Promise.all([stored(1), first.logged(/set aside 1 record/)]);
  await first.stop();

  for (const command of ['query SELECT(1)', 'report oom', 'schema --upgrade', 'queue retry']) {
    expect([command, await here.cli(...command.split(' '))]).toMatchObject([
      command,
      { status: 1, stderr: expect.stringMatching(/belongs to user 1234, who could not use .* run this as that user/) },
    ]);
  }
  expect((await here.cli('queue')).status).toBe(0);
  const all = fs.readdirSync(here.dataDir, { recursive: true });
  expect(all.filter((name) => fs.lstatSync(path.join(here.dataDir, name)).uid !== OWNER)).toEqual([]);

  // As 0.1.0 left it, when root's query was interrupted.
  fs.writeFileSync(path.join(here.dataDir, 'embedded', 'status'), 'PID: 1\n');
  await start();
  send(1);
  await stored(2);
});
