// The event path on a fake clock, with the node's pods from an API server in memory.
const path = require('node:path');
const { isSelected } = require('../../../dist/demo/api');
const { eventIdsFor } = require('../../../dist/model/event-id');
const { Pods } = require('../../../dist/receivers/containerd/sources/pods');
const { later, tempDir } = require('../cleanup');
const { pathOnFakeClock, quiet } = require('../containerd/event-path');

/** `eventsNow()` gives the cluster's Events, or throws. `listed` are the pods that are there at the start. */
async function watchedNode({ eventsNow, listed = [], stuckAfterMs = 120_000, dir = tempDir(), sources, ...options }) {
  const lookups = [];
  let [tell, endWatch, node] = [];
  const api = {
    async list({ path: collection, fieldSelector }, _, take) {
      if (collection.endsWith('/events')) lookups.push(Date.now());
      for (const json of collection.endsWith('/events') ? eventsNow() : listed)
        if (isSelected(json, fieldSelector)) take({ json });
      return '1';
    },
    watch(_, __, ___, onOpen, take) {
      tell = take;
      onOpen();
      return new Promise((resolve) => {
        endWatch = resolve;
      });
    },
  };
  const pods = () =>
    new Pods({
      id: 'test',
      idOf: eventIdsFor('node-1'),
      resource: () => new Map(),
      node: 'node-1',
      path: path.join(dir, 'spells'),
      stuckAfterMs,
      send: async (records) => [...records].forEach(node.add),
      warn() {},
      connect: () => api,
      withLogs: false,
      health: { pods: quiet, events: quiet },
    });
  node = pathOnFakeClock({ failures: true, ...options, sources, pods });
  later(() => node.pods.stop());
  await node.pass(0);
  return {
    ...node,
    lookups,
    dir,
    endWatch: () => endWatch(),
    update: (object, type = 'MODIFIED') => tell({ json: { type, object } }),
    /** The state is written to a real disk, which the clock must not run ahead of. */
    async pass(ms) {
      for (let left = ms; left >= 0; left -= 1000) {
        await node.pass(Math.min(left, 1000));
        await node.pods.teller.telling;
      }
    },
  };
}

module.exports = { watchedNode };
