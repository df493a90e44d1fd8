const fc = require('fast-check');
const { eventIdsFor } = require('../../../../dist/model/event-id');
const { TOPICS } = require('../../../../dist/receivers/containerd/daemon/topics');
const { eventDecoder } = require('../../../../dist/receivers/containerd/events/decode');
const { toRecord } = require('../../../../dist/receivers/containerd/events/record');
const { envelope, events, labels, wire } = require('../../../support/containerd/envelopes');

const OBSERVED = 1_800_000_000_000_000_000n;
const decode = (bytes) => eventDecoder(eventIdsFor('node-1'))(bytes, OBSERVED);
const payload = (bytes) => JSON.parse(decode(bytes).payload);
const AT = { 1: 1_700_000_000, 2: 5 };
const AT_TEXT = '2023-11-14T22:13:20.000000005Z';
const IMAGES = 'containerd.services.images.v1';
const named = [
  { 1: 'n', 2: labels({ k: 'v' }) },
  { name: 'n', labels: { k: 'v' } },
];

const CASES = [
  [
    '/tasks/create',
    'TaskCreate',
    {
      1: 'c',
      2: '/b',
      3: [{ 1: 'overlay', 2: 's', 3: 't', 4: ['ro'] }],
      4: { 1: 'i', 2: 'o', 3: 'e', 4: 1 },
      5: 'k',
      6: 7,
    },
    {
      container_id: 'c',
      bundle: '/b',
      rootfs: [{ type: 'overlay', source: 's', target: 't', options: ['ro'] }],
      io: { stdin: 'i', stdout: 'o', stderr: 'e', terminal: true },
      checkpoint: 'k',
      pid: 7,
    },
  ],
  ['/tasks/start', 'TaskStart', { 1: 'c', 2: 7 }, { container_id: 'c', pid: 7 }],
  [
    '/tasks/exit',
    'TaskExit',
    { 1: 'c', 2: 'x', 3: 7, 4: 137, 5: AT },
    { container_id: 'c', id: 'x', pid: 7, exit_status: 137, exited_at: AT_TEXT },
  ],
  [
    '/tasks/delete',
    'TaskDelete',
    { 1: 'c', 2: 7, 3: 137, 4: AT, 5: 'x' },
    { container_id: 'c', id: 'x', pid: 7, exit_status: 137, exited_at: AT_TEXT },
  ],
  ['/tasks/oom', 'TaskOOM', { 1: 'c' }, { container_id: 'c' }],
  ['/tasks/exec-added', 'TaskExecAdded', { 1: 'c', 2: 'x' }, { container_id: 'c', exec_id: 'x' }],
  ['/tasks/exec-started', 'TaskExecStarted', { 1: 'c', 2: 'x', 3: 7 }, { container_id: 'c', exec_id: 'x', pid: 7 }],
  ['/tasks/paused', 'TaskPaused', { 1: 'c' }, { container_id: 'c' }],
  ['/tasks/resumed', 'TaskResumed', { 1: 'c' }, { container_id: 'c' }],
  ['/tasks/checkpointed', 'TaskCheckpointed', { 1: 'c', 2: 'k' }, { container_id: 'c', checkpoint: 'k' }],
  [
    '/containers/create',
    'ContainerCreate',
    { 1: 'c', 2: 'i', 3: { 1: 'runc', 2: { 1: 'u', 2: 'v' } } },
    { id: 'c', image: 'i', runtime: { name: 'runc', options: { type_url: 'u' } } },
  ],
  [
    '/containers/update',
    'ContainerUpdate',
    { 1: 'c', 2: 'i', 3: labels({ k: 'v' }), 4: 's' },
    { id: 'c', image: 'i', labels: { k: 'v' }, snapshot_key: 's' },
  ],
  ['/containers/delete', 'ContainerDelete', { 1: 'c' }, { id: 'c' }],
  ['/images/create', `${IMAGES}.ImageCreate`, ...named],
  ['/images/update', `${IMAGES}.ImageUpdate`, ...named],
  ['/images/delete', `${IMAGES}.ImageDelete`, { 1: 'n' }, { name: 'n' }],
  [
    '/content/create',
    'ContentCreate',
    { 1: 'd', 2: 5_000_000_000, 3: 'm' },
    { digest: 'd', size: 5_000_000_000, mediaType: 'm' },
  ],
  ['/content/delete', 'ContentDelete', { 1: 'd' }, { digest: 'd' }],
  ['/snapshot/prepare', 'SnapshotPrepare', { 1: 'k', 2: 'p', 5: 's' }, { key: 'k', parent: 'p', snapshotter: 's' }],
  ['/snapshot/commit', 'SnapshotCommit', { 1: 'k', 2: 'n', 5: 's' }, { key: 'k', name: 'n', snapshotter: 's' }],
  ['/snapshot/remove', 'SnapshotRemove', { 1: 'k', 5: 's' }, { key: 'k', snapshotter: 's' }],
  ['/namespaces/create', 'NamespaceCreate', ...named],
  ['/namespaces/update', 'NamespaceUpdate', ...named],
  ['/namespaces/delete', 'NamespaceDelete', { 1: 'n' }, { name: 'n' }],
  ['/sandboxes/create', 'SandboxCreate', { 1: 'c' }, { sandbox_id: 'c' }],
  ['/sandboxes/start', 'SandboxStart', { 1: 'c' }, { sandbox_id: 'c' }],
  ['/sandboxes/exit', 'SandboxExit', { 1: 'c', 2: 1, 3: AT }, { sandbox_id: 'c', exit_status: 1, exited_at: AT_TEXT }],
];

test('the cases cover all 27 topics', () => {
  expect(CASES.map(([topic]) => topic).sort()).toEqual(Object.values(TOPICS).sort());
  expect(CASES).toHaveLength(27);
});

test.each(CASES)('%s is decoded', (topic, type, fields, expected) => {
  const event = decode(envelope(topic, type, fields, { time: 1_700_000_000_123_456_789n }));
  const containerId = /^\/(tasks|containers|sandboxes)/.test(topic) ? 'c' : '';
  expect(event).toMatchObject({
    topic,
    type: type.split('.').at(-1),
    time: 1_700_000_000_123_456_789n,
    namespace: 'k8s.io',
    containerId,
  });
  expect(JSON.parse(event.payload)).toEqual(expected);
});

test('zero values are in the payload, and an unset Go time is null', () => {
  const bytes = envelope('/tasks/exit', 'TaskExit', { 1: 'c', 5: { 1: -62_135_596_800 } });
  expect(payload(bytes)).toEqual({ container_id: 'c', id: '', pid: 0, exit_status: 0, exited_at: null });
});

test('an envelope with no usable time gets the time at which we saw it', () => {
  expect(decode(wire({ 1: { 1: -62_135_596_800 }, 3: '/tasks/oom' })).time).toBe(OBSERVED);
});

test.each([
  ['an unknown type', 'example.v1.Thing', Buffer.from('{"a":1}'), 'Thing'],
  ['a truncated payload', 'containerd.events.TaskExit', wire({ 1: 'container' }).subarray(0, 5), 'TaskExit'],
  ['another message under a known name', 'containerd.events.TaskOOM', wire({ 9: 1 }), 'TaskOOM'],
])('%s is kept as its type URL and bytes', (_, url, bytes, type) => {
  const event = decode(envelope('/tasks/exit', url, bytes));
  expect(event).toMatchObject({ type, message: undefined });
  expect(JSON.parse(event.payload)).toEqual({ type_url: url, value: bytes.toString('base64') });
});

test('secrets in labels, mount options and log URIs are masked', () => {
  const update = {
    1: 'c',
    3: labels({
      'nerdctl/log-config': 'hunter2',
      db_password: 'hunter2',
      uri: 'binary:///l?t=hunter2',
      app: 'web',
      DB_PASS: 'hunter2',
      checks: '[{"host":"db","password":"hunter2"}]',
      'x.basicauth.users': 'admin:$apr1$hunter2',
    }),
  };
  const create = {
    1: 'c',
    3: { 2: 'nfs://u:hunter2@h/x', 4: ['password=a, hunter2', 'pass=hunter2', 'ro'] },
    4: { 2: 'binary:///log?token=hunter2' },
  };
  const texts = [
    envelope('/containers/update', 'ContainerUpdate', update),
    envelope('/tasks/create', 'TaskCreate', create),
  ].map((bytes) => decode(bytes).payload);
  expect(texts.join()).not.toContain('hunter2');
  expect(texts.join()).toMatch(/"app":"web".*host.*db.*"ro".*binary:\/\/\/log/);
});

test('an id is a UUIDv5 of the node and the bytes', () => {
  // From Python: uuid5(uuid5(NAMESPACE_DNS, 'node-1'), 'abc').
  expect(eventIdsFor('node-1')(Buffer.from('abc'))).toBe('a4a28773-7cc9-53b5-9206-88ba2fe24746');
  const large = Buffer.alloc(5000, 1);
  const ids = [eventIdsFor('a')(large), eventIdsFor('b')(large), eventIdsFor('a')(large.subarray(1))];
  expect(new Set(ids).size).toBe(3);
});

test('any bytes give a record with valid JSON and a body of one line', () => {
  const decoder = eventDecoder(eventIdsFor('node-1'));
  const valid = events.exit('c', 1, 1);
  const damaged = fc
    .tuple(fc.nat(valid.length - 1), fc.nat(255))
    .map(([at, byte]) => Buffer.from(valid).fill(byte, at, at + 1));
  const wrapped = fc
    .tuple(fc.constantFrom(...CASES), fc.uint8Array())
    .map(([[topic, type], bytes]) => envelope(topic, type, Buffer.from(bytes)));
  const property = fc.property(fc.oneof(fc.uint8Array().map(Buffer.from), damaged, wrapped), (bytes) => {
    const record = toRecord(decoder(bytes, OBSERVED), { resource: new Map() });
    expect(typeof JSON.parse(record.attributes.get('containerd.event.payload'))).toBe('object');
    expect(record.body).not.toMatch(/\p{Cc}/u);
    expect(record.time > 0n && record.time < 2n ** 63n).toBe(true);
  });
  fc.assert(property, { numRuns: 3000 });
});
