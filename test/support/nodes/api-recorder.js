// Records what an API server shows, for the demo and for the replays in `npm test`. It leaves out environments.
const { apiClient } = require('../../../dist/kubernetes/client');
const { follow } = require('../../../dist/kubernetes/follow');

const PATHS = ['/api/v1/pods', '/api/v1/events', '/apis/batch/v1/jobs', '/apis/apps/v1/replicasets'];
/** The product reads none of these, and they are most of an object. */
const UNREAD = [
  'managedFields',
  'env',
  'envFrom',
  'volumes',
  'volumeMounts',
  'tolerations',
  'user',
  'imageID',
  'source',
];

const trimmed = (json) => JSON.parse(JSON.stringify(json, (key, value) => (UNREAD.includes(key) ? undefined : value)));

/** `changes` has, by the last part of each path, a list of [time, type, object]. */
async function recordApi({ access }) {
  const [stopping, changes] = [new AbortController(), {}];
  const api = apiClient(() => access, stopping.signal);
  for (const path of PATHS) {
    const list = [];
    changes[path.split('/').at(-1)] = list;
    const add = (type, object) =>
      object && object.metadata.namespace !== 'default' && list.push([Date.now(), type, object]);
    await new Promise((onState) => {
      const [put, remove] = [(object) => add('MODIFIED', object), (_, last) => add('DELETED', last)];
      follow(api, { collection: { path }, cut: trimmed, put, remove, onState, warn() {} }, stopping.signal);
    });
  }
  return { changes, stop: () => stopping.abort() };
}

/** The objects that existed at that time. */
function objectsAt(changes, time = Number.POSITIVE_INFINITY) {
  const latest = (list) => new Map(list.filter(([at]) => at <= time).map((change) => [change[2].metadata.uid, change]));
  const existing = (list) =>
    [...latest(list).values()].flatMap(([, type, object]) => (type === 'DELETED' ? [] : object));
  return Object.fromEntries(Object.entries(changes).map(([name, list]) => [name, existing(list)]));
}

module.exports = { recordApi, objectsAt };
