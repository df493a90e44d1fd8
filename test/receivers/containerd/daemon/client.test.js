const http2 = require('node:http2');
const path = require('node:path');
const { DaemonClient } = require('../../../../dist/receivers/containerd/daemon/client');
const { later, tempDir } = require('../../../support/cleanup');
const { range } = require('../../../support/numbers');

test('a burst is read whole and in order, with turns left for the syncs and the senders', async () => {
  const numbers = range(20_000);
  const socket = path.join(tempDir(), 'containerd.sock');
  // Bare HTTP/2, since a gRPC server in this process would itself take a turn for each message.
  const server = http2.createServer().listen(socket);
  server.on('stream', (stream) => {
    stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0 }));
    stream.end(Buffer.concat(numbers.map((number) => Buffer.of(0, 0, 0, 0, 2, number >> 8, number & 255))));
  });
  const daemon = new DaemonClient(socket);
  later(() => {
    daemon.close();
    server.close();
  });
  const received = [];
  let [inTurn, most] = [0, 0];
  await new Promise((ended) => {
    const onEnvelope = (bytes) => {
      received.push(bytes.readUInt16BE());
      if (inTurn === 0) setImmediate(() => (inTurn = 0));
      most = Math.max(most, ++inTurn);
    };
    daemon.subscribe([], onEnvelope, ended);
  });
  expect(received).toEqual(numbers);
  expect(most).toBeLessThanOrEqual(1024);
});
