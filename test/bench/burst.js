const { cleanUp, mark } = require('../support/cleanup');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { sleep, until } = require('../support/waiting');
const { CONTENDERS, VARIANTS } = require('./contenders');
const { benchDaemon, create, forwardAll, hex, inParallel, nthEvent } = require('./load');
const { cpuSeconds, median, peakRss, round, rss, SETTLE_MS } = require('./meters');

const OLDER = 150;
const NEWER = 100;

/** Counting waits for this, so that it does not compete with the contender. */
async function isResting(pid) {
  const before = cpuSeconds(pid);
  await sleep(500);
  return cpuSeconds(pid) - before < 0.015;
}

/** All subscribe and are paused; the daemon then holds the burst for each, and they take it one at a time. */
async function oneRound(names, total, { ordinary, inPairs } = {}) {
  const before = mark();
  const daemon = await benchDaemon();
  await inParallel(OLDER, (number) => create(daemon, number));
  const entrants = [];
  for (const name of names) entrants.push({ name, ...(await (CONTENDERS[name] ?? VARIANTS[name])(daemon, total)) });
  await sleep(SETTLE_MS);
  for (const entrant of entrants) {
    entrant.idle = rss(entrant.process.child.pid);
    entrant.process.signal('SIGSTOP');
  }
  await inParallel(NEWER, (number) => create(daemon, OLDER + number));
  await forwardAll(daemon, NEWER, (number) => events.start(hex(OLDER + number), 1000 + number));
  await forwardAll(daemon, total - 2 * NEWER, (number) => nthEvent(number, OLDER + NEWER, ordinary));
  async function measure(entrant) {
    const { pid } = entrant.process.child;
    if (entrant.process.child.exitCode !== null)
      throw new Error(`${entrant.name} ended early: ${entrant.process.stderr}`);
    const start = cpuSeconds(pid);
    const dropped = () => /records are dropped/.test(entrant.process.stderr);
    entrant.process.signal('SIGCONT');
    await until(
      async () => (await isResting(pid)) && (dropped() || (await entrant.count()) >= total),
      () => `${entrant.name}: ${entrant.process.stderr}`,
      900_000,
    );
    Object.assign(entrant, { micros: ((cpuSeconds(pid) - start) / total) * 1e6, peak: peakRss(pid) });
    const count = await entrant.count();
    if (count !== total) throw new Error(`${entrant.name} delivered ${count} of ${total}: ${entrant.process.stderr}`);
    if (await entrant.unnamed?.()) throw new Error(`${entrant.name} left events without their pod`);
    await entrant.process.stop();
  }
  const atOnce = inPairs ? 2 : 1;
  for (let at = 0; at < entrants.length; at += atOnce) await Promise.all(entrants.slice(at, at + atOnce).map(measure));
  await cleanUp(before);
  return entrants;
}

async function burst({ names = Object.keys(CONTENDERS), total = 150_000, rounds }) {
  const results = [];
  for (let done = 0; done < rounds; done++) {
    // Whoever goes first meets a daemon that is still tidying up after the load.
    const order = names.map((_, place) => names[(place + done) % names.length]);
    results.push(...(await oneRound(order, total)));
  }
  const all = (name, key) => results.filter((result) => result.name === name).map((result) => result[key]);
  const ratio = (name, other, key) =>
    names.includes(other) ? round(median(all(name, key)) / median(all(other, key)), 2) : '';
  const row = (name) => ({
    'µs/event': round(median(all(name, 'micros'))),
    range: `${round(Math.min(...all(name, 'micros')))} to ${round(Math.max(...all(name, 'micros')))}`,
    'x plain': ratio(name, 'plain agent', 'micros'),
    'x Go': ratio(name, 'Go rewrite, to OTLP', 'micros'),
    'idle MiB': round(median(all(name, 'idle'))),
    'idle x plain': ratio(name, 'plain agent', 'idle'),
    'peak MiB': round(median(all(name, 'peak'))),
  });
  return Object.fromEntries(names.map((name) => [name, row(name)]));
}

/** Two kinds of contender, on probes alone. Each pair runs at the same moment, so the host's load falls on both alike. */
async function comparison(kind, baseline, pairs = 6) {
  const rows = {};
  for (const backEnd of process.env.BACK_ENDS?.split(';') ?? ['ClickHouse', 'OTLP']) {
    const names = range(pairs).flatMap(() => [`${kind}, to ${backEnd}`, `${baseline}, to ${backEnd}`]);
    const all = await oneRound(names, 150_000, { ordinary: true, inPairs: true });
    const each = (compare) => range(pairs).map((pair) => compare(all[2 * pair], all[2 * pair + 1]));
    const ratios = each((first, second) => first.micros / second.micros);
    rows[backEnd] = {
      'CPU, times baseline': round(median(ratios), 2),
      range: `${round(Math.min(...ratios), 2)} to ${round(Math.max(...ratios), 2)}`,
      'more idle MiB': round(median(each((first, second) => first.idle - second.idle))),
    };
  }
  return rows;
}

module.exports = { burst, comparison };
