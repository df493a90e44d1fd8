const { eventIdsFor } = require('../../../dist/model/event-id');
const { events, nextTime } = require('../../support/containerd/envelopes');
const { range, seeded } = require('../../support/numbers');
const { sleep, until } = require('../../support/waiting');
const { audit, lackedBySmallTables } = require('./audit');
const { faultsOf, LOSES_EVENTS } = require('./faults');
const { AUDITED, drained, isStored, queuedIds, REFUSED, setUp } = require('./rig');

/** One event in this many is the crash of a container, and so is to have a failure record. */
const CRASH_EVERY = 50;

/** Returns what was sent, and for each exporter what became of it. */
async function chaos({ seed, rounds, eventsPerRound, only, sabotage }) {
  const random = seeded(seed);
  const rig = await setUp(sabotage);
  const queued = Object.fromEntries(AUDITED.map((exporter) => [exporter, new Set()]));
  const faults = faultsOf(rig, random, queued);
  const names = only ?? Object.keys(faults);
  const order = range(rounds)
    .map((round) => [random(), names[round % names.length]])
    .sort(([a], [b]) => a - b)
    .map(([, name]) => name);
  const idOf = eventIdsFor('node-1');
  const sent = [];
  let tried = 0;

  async function forward(fault, isRefused = false) {
    const [time, number, namespace] = [nextTime(), isRefused ? 1 : tried++, 'default'];
    const isCrash = number % CRASH_EVERY === 0;
    const exec = `${isRefused ? REFUSED : 'probe'}-${time}`;
    const bytes = isCrash
      ? events.exit(rig.crashing[(number / CRASH_EVERY) % rig.crashing.length], 10_000 + number, 1, { time, namespace })
      : events.exit(rig.ids[number % rig.ids.length], 4242, 1, { exec, time, namespace });
    // One that the daemon did not acknowledge was not sent.
    if (await rig.daemon.forward(bytes).catch(() => sleep(100)))
      sent.push({ id: idOf(bytes), time, fault, isCrash, isRefused });
  }

  for (const name of order) {
    const goal = sent.length + eventsPerRound;
    await faults[name](({ withRefused } = {}) =>
      Promise.all(
        range(16).map(async (sender) => {
          if (withRefused && sender === 8) await forward(name, true);
          while (sent.length < goal) await forward(name);
        }),
      ),
    );
    rig.collector.stdout = '';
    // The next fault may take what is still on its way to the queue, and this one would be blamed for it.
    if (LOSES_EVENTS.test(name)) continue;
    const count = sent.length;
    while (sent.length === count) await forward(name);
    const { id } = sent.at(-1);
    for (const exporter of AUDITED)
      await until(() => queuedIds(rig, exporter).includes(id) || isStored(rig, exporter, id));
  }
  await drained(rig);
  await rig.collector.stop();
  // Whatever was still on its way, or still to be reported, goes out in one undisturbed run.
  await rig.start();
  await rig.daemon.forward(events.oom('last', { namespace: 'default' }));
  await rig.server.rows(1, "event_type = 'ContainerFailure' AND container_id = 'last'");
  await rig.collector.stop();
  const running = (await rig.daemon.ctr('default', 'tasks', 'ls')).match(/RUNNING/g).length;
  const audits = {};
  for (const exporter of AUDITED) audits[exporter] = await audit(rig, exporter, sent, queued[exporter]);
  return {
    sent: sent.length,
    faults: order.length,
    kinds: names.length,
    running,
    lacked: await lackedBySmallTables(rig),
    audits,
  };
}

module.exports = { chaos };
