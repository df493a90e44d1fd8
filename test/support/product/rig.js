const { events } = require('../containerd/envelopes');
const { fakeDaemon } = require('../containerd/fake-daemon');
const { range } = require('../numbers');
const { node, pipeline } = require('./cli');

/** A fake daemon and a node that reads it. `send(n)` publishes the next n events, named 0, 1, 2 and so on. */
async function rig(exporters, options) {
  const daemon = await fakeDaemon();
  let next = 0;
  function send(count) {
    daemon.publish(range(count, next).map((name) => events.image(name)));
    next += count;
  }
  return { daemon, send, here: node(pipeline(daemon, exporters, options)) };
}

/** The numbers of the events among rows or OTLP records, in order of size. */
function numbersOf(items) {
  const names = items.map((item) => JSON.parse(item.event_payload ?? item.attributes['containerd.event.payload']).name);
  return names
    .filter((name) => name !== undefined)
    .map(Number)
    .sort((a, b) => a - b);
}

/** A batch that goes when it has exactly `size` records. */
const batchOf = (size) => ({
  processors: { batch: { send_batch_size: size, send_batch_max_size: size, timeout: '1h' } },
});

module.exports = { rig, numbersOf, batchOf };
