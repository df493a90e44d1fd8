// The receiver's event path in this process, on a fake clock, so that minutes of a node's life take no time.
const { eventIdsFor } = require('../../../dist/model/event-id');
const { ContainerCache } = require('../../../dist/receivers/containerd/containers/cache');
const { Directory } = require('../../../dist/receivers/containerd/containers/directory');
const { Resources } = require('../../../dist/receivers/containerd/containers/resources');
const { eventFilter } = require('../../../dist/receivers/containerd/daemon/filters');
const { eventPath } = require('../../../dist/receivers/containerd/event-path');
const { runSourcesOf } = require('../../../dist/receivers/containerd/open-sources');
const { later } = require('../cleanup');

const PROBE_MS = 200;
const POLL_MS = 5000;
const quiet = { ok() {}, fail() {}, close() {} };

/** In the form that the OTLP back ends of the tests give. */
function plain({ time, body, severityText, attributes, resource }) {
  const object = (map) =>
    Object.fromEntries([...map].map(([key, value]) => [key, typeof value === 'bigint' ? Number(value) : value]));
  return { timeUnixNano: `${time}`, body, severityText, attributes: object(attributes), resource: object(resource) };
}

/** With no `client`, the daemon answers no look-up. `pass(ms)` lets time go by as a session does, probes and all. */
function pathOnFakeClock({ now = Date.now(), failures = false, client, sources = {}, pods: podsOf } = {}) {
  jest.useFakeTimers({ now });
  later(() => jest.useRealTimers());
  const [records, cache] = [[], new ContainerCache()];
  const directory = Object.assign(new Directory('node-1', cache, sources.docker), { client });
  const pods = podsOf?.();
  if (pods) directory.ownerOf = (uid) => pods.ownerOf(uid);
  const add = (record) => void records.push(plain(record));
  const path = eventPath({
    id: 'test',
    idOf: eventIdsFor('node-1'),
    filter: eventFilter([], []),
    cache,
    directory,
    resources: new Resources('node-1'),
    buffer: { add, addDurably: async (record) => add(record), flushSoon() {}, flushAfter: (work) => work() },
    sources: {
      cri: { containerStatus: async () => undefined, health: quiet },
      runSources: runSourcesOf(sources.docker, pods),
      pods,
      ...sources,
    },
    judgesFailures: failures,
  });
  path.tracker.start();
  setInterval(() => {
    const readUntil = BigInt(Date.now()) * 1_000_000n;
    path.tracker.advance(Number(path.judge.hold.watermark(path.identify.hold.watermark(readUntil)) / 1_000_000n));
  }, PROBE_MS);
  setInterval(() => path.tracker.poll(), POLL_MS);
  return { path, directory, records, add, pods, pass: (ms) => jest.advanceTimersByTimeAsync(ms) };
}

module.exports = { pathOnFakeClock, quiet };
