// A gRPC server on a real socket that plays containerd, for faults and orders of events that a real one gives rarely.
const path = require('node:path');
const { status } = require('@grpc/grpc-js');
const { serveGrpc } = require('../../../dist/demo/replay');
const { METHODS } = require('../../../dist/receivers/containerd/daemon/client');
const { decode } = require('../../../dist/receivers/containerd/daemon/protos');
const { later, tempDir } = require('../cleanup');
const { labels, nextTime, stamp, wire } = require('./envelopes');

async function fakeDaemon(socket = path.join(tempDir(), 'containerd.sock')) {
  const containers = new Map();
  let stop;
  const namespaceOf = (call) => call.metadata.get('containerd-namespace')[0];
  const within = (call) => [...containers.values()].filter(({ namespace }) => namespace === namespaceOf(call));
  const asked = (call) => within(call).find(({ id }) => id === decode('GetRequest', call.request).id);
  const containerReply = (c) =>
    wire({
      1: {
        1: c.id,
        2: labels(c.labels),
        3: c.image,
        5: { 2: JSON.stringify(c.spec ?? {}) },
        8: stamp(c.createdAt),
        10: c.cri && {
          1: `io.cri-containerd.${c.labels['io.cri-containerd.kind']}.metadata`,
          2: { 2: JSON.stringify({ Metadata: c.cri }) },
        },
      },
    });
  const criId = (call) => decode('GetRequest', call.request).id;
  const statusReply = ({ state = 2, startedAt, finishedAt, exitCode, reason, message }) =>
    wire({ 1: { 3: state, 5: startedAt, 6: finishedAt, 7: exitCode, 10: reason, 11: message } });
  const process = ({ id, task }) => ({
    2: id,
    3: task.pid,
    4: task.exit === undefined ? 2 : 3,
    9: task.exit,
    10: task.exitedAt && stamp(task.exitedAt),
  });

  /** `daemon.before = (method, call) => promise` delays or hangs a call. */
  const unary = (name, answer) => async (call, reply) => {
    daemon.calls.push(name);
    await daemon.before?.(name, call);
    const bytes = answer(call);
    reply(bytes ? null : { code: status.NOT_FOUND }, bytes);
  };

  const daemon = {
    socket,
    isFake: true,
    calls: [],
    /** By sandbox id, for pods that have no pause container. */
    podLabels: {},
    subscribers: new Set(),
    subscriptions: [],
    mostAtOnce: 0,
    add(id, details) {
      const container = { id, namespace: 'k8s.io', createdAt: nextTime(), ...details };
      containers.set(`${container.namespace}/${id}`, container);
      return container;
    },
    remove: (id, namespace = 'k8s.io') => containers.delete(`${namespace}/${id}`),
    publish(...envelopes) {
      for (const stream of daemon.subscribers) for (const envelope of envelopes.flat()) stream.write(envelope);
    },
    async up() {
      stop = await serveGrpc(`unix:${socket}`, {
        unary: {
          [METHODS.version]: unary('version', () => wire({ 1: 'v2.1.0' })),
          [METHODS.namespaces]: unary('namespaces', () =>
            wire({ 1: [...new Set([...containers.values()].map((c) => c.namespace))].map((name) => ({ 1: name })) }),
          ),
          [METHODS.container]: unary('container', (call) => asked(call) && containerReply(asked(call))),
          [METHODS.task]: unary('task', (call) => asked(call)?.task && wire({ 1: process(asked(call)) })),
          [METHODS.containerStatus]: unary('containerStatus', (call) => {
            const status = containers.get(`k8s.io/${criId(call)}`)?.status;
            return status && statusReply(status);
          }),
          [METHODS.podStatus]: unary('podStatus', (call) => {
            const own = daemon.podLabels[criId(call)];
            return own && wire({ 1: { 5: { 1: '192.0.2.9' }, 7: labels(own) } });
          }),
          [METHODS.tasks]: unary('tasks', (call) =>
            wire({
              1: within(call)
                .filter(({ task }) => task && !task.slow)
                .map(process),
            }),
          ),
        },
        streams: {
          [METHODS.containers]: (call) => {
            for (const container of within(call)) call.write(containerReply(container));
            call.end();
          },
          [METHODS.subscribe]: (call) => {
            daemon.subscriptions.push(decode('SubscribeRequest', call.request).filters);
            daemon.mostAtOnce = Math.max(daemon.mostAtOnce, daemon.subscribers.add(call).size);
            call.on('cancelled', () => daemon.subscribers.delete(call));
          },
        },
      });
    },
    down() {
      stop?.();
      daemon.subscribers.clear();
    },
  };
  await daemon.up();
  later(daemon.down);
  return daemon;
}

module.exports = { fakeDaemon };
