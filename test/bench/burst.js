const { cleanUp, mark } = require('../support/cleanup');
const { sleep, until } = require('../support/waiting');
const { CONTENDERS } = require('./contenders');
const { benchDaemon, create, forwardAll, inParallel, nthEvent } = require('./load');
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
async function oneRound(names, total) {
  const before = mark();
  const daemon = await benchDaemon();
  await inParallel(OLDER, (number) => create(daemon, number));
  const entrants = [];
  for (const name of names) entrants.push({ name, ...(await CONTENDERS[name](daemon, total)) });
  await sleep(SETTLE_MS);
  for (const entrant of entrants) {
    entrant.idle = rss(entrant.process.child.pid);
    entrant.process.signal('SIGSTOP');
  }
  await inParallel(NEWER, (number) => create(daemon, OLDER + number));
  await forwardAll(daemon, total - NEWER, (number) => nthEvent(number, OLDER + NEWER));
  for (const entrant of entrants) {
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

module.exports = { burst };
