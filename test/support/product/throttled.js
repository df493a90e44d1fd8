// Loaded with --require. Like a process whose CPU is throttled, it stands still as each request is given its socket,
// so that whatever the other side has to say has arrived, and is still unread.
const { ClientRequest } = require('node:http');

const { onSocket } = ClientRequest.prototype;
ClientRequest.prototype.onSocket = function (...args) {
  if (!this.reusedSocket) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
  onSocket.apply(this, args);
};
