const fs = require('node:fs');
const path = require('node:path');
const { remove } = require('../support/cleanup');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const ROWS = 'SELECT event_payload, toUnixTimestamp64Milli(event_timestamp) AS ms FROM containerd_events';

/** A running collector whose store has the events 0 and 1. */
async function filled(config) {
  const { send, here } = await rig({ clickhouse: { endpoint: 'embedded', ...config } });
  const rows = () => here.json('query', ROWS);
  const has = (...numbers) => until(async () => `${numbersOf(await rows())}` === `${numbers}`);
  const collector = await here.start();
  await collector.logged(/created/);
  send(2);
  await has(0, 1);
  // Rows show before their insert has ended, and one that is cut short is sent again.
  await until(() => here.depth() === 0);
  const times = (await rows()).map(({ ms }) => Number(ms));
  const gaps = async () =>
    (await rows()).map((row) => JSON.parse(row.event_payload)).filter(({ reason }) => reason === 'queue_corrupt');
  const isCovered = (all) =>
    times.every((ms) => all.some(({ from, to }) => Date.parse(from) <= ms && ms <= Date.parse(to)));
  return {
    ...{ send, here, collector, has, gaps },
    times,
    store: path.join(here.dataDir, 'embedded'),
    lossIsInGap: () => until(async () => isCovered(await gaps())),
    /** Also those that have been merged, and that the engine would fall back on. */
    async parts() {
      const found = await here.json('query', "SELECT path FROM system.parts WHERE table = 'containerd_events'");
      return found.map((part) => part.path);
    },
  };
}

const empty = (folder, pattern = /./) => {
  for (const name of fs.readdirSync(folder)) if (pattern.test(name)) fs.truncateSync(path.join(folder, name));
};

test.each([
  ['its data', /^data\./],
  ['all its files', /./],
])('a part that lost %s is a warning and a gap, once, even if a report finds it first', async (_, pattern) => {
  const { here, collector, has, parts, gaps, times, lossIsInGap } = await filled();
  const folders = await parts();
  await collector.stop();
  for (const folder of folders) empty(folder, pattern);
  const warning = /warn .*a part of `default`.`containerd_events` is damaged, and its rows are lost/;
  expect((await here.cli('report', 'oom')).stderr).toMatch(warning);
  const second = await here.start();
  await second.logged(warning);
  await lossIsInGap();
  const told = await gaps();
  // Without the part's index of its times, only its day is known.
  const from = pattern.test('minmax_event_timestamp.idx') ? times.map((ms) => ms - (ms % 86_400_000)) : times;
  expect(from).toEqual(expect.arrayContaining(told.map((gap) => Date.parse(gap.from))));
  await second.stop();
  const third = await here.start();
  await has();
  expect([(await third.stop()).stderr, await gaps()]).toEqual([expect.not.stringMatching(warning), told]);
});

test('a part with wrong bytes inside is detached when a query meets it', async () => {
  const { here, collector, send, has, parts, lossIsInGap } = await filled();
  const folders = await parts();
  await collector.stop();
  for (const file of folders.map((folder) => path.join(folder, 'data.bin')))
    fs.writeFileSync(file, Buffer.alloc(fs.statSync(file).size, 'x'));
  const second = await here.start();
  await until(() => fs.existsSync(path.join(here.dataDir, 'embedded', 'status')));
  expect((await here.cli('query', ROWS)).stderr).toMatch(/the query met a damaged part/);
  await second.logged(/is damaged, and its rows are lost/);
  send(1);
  await has(2);
  await lossIsInGap();
});

test("a damaged definition of the events table costs its rows, and no other's", async () => {
  const { here, collector, send, has, store, lossIsInGap } = await filled();
  await collector.stop();
  fs.truncateSync(path.join(store, 'metadata', 'default', 'containerd_events.sql'), 100);
  expect((await here.cli('report', 'oom')).stderr).toMatch(/cannot open .* start the collector, which repairs/);
  const second = await here.start();
  await second.logged(/containerd_events.sql was damaged, so that table or view is lost/);
  send(1);
  await has(2);
  await lossIsInGap();
});

test('damage to a database, a view or a format marker costs no row', async () => {
  const { here, collector, send, has, store, parts, gaps } = await filled({ database: 'node' });
  const [part] = await parts();
  await collector.stop();
  empty(path.join(store, 'metadata'), /^node.sql$/);
  empty(path.join(store, 'metadata', 'node'), /timeline_mv/);
  empty(path.dirname(part), /format_version/);
  const second = await here.start();
  await second.logged(/warn .* was damaged/, 3);
  send(1);
  await has(0, 1, 2);
  expect(await gaps()).toEqual([]);
});

test.each([
  ['the store', (store) => remove(store)],
  ["the store's files", (store) => fs.readdirSync(store).map((name) => remove(path.join(store, name)))],
  ['the data directory', (store) => remove(path.dirname(store))],
])('after rm -rf of %s while we run, delivery goes on, and the loss is a gap', async (_, removeFrom) => {
  const { collector, send, has, store, lossIsInGap } = await filled();
  removeFrom(store);
  send(1);
  await collector.logged(/warn .*containerd_events` is gone from the embedded store/);
  await has(2);
  await lossIsInGap();
  expect((await collector.stop()).status).toBe(0);
});

test('a removal is noticed with no event to deliver, and after a stop', async () => {
  const { here, collector, store, lossIsInGap } = await filled();
  remove(store);
  await collector.logged(/is gone from the embedded store/);
  await lossIsInGap();
  await collector.stop();
  remove(store);
  await here.start();
  await lossIsInGap();
});
