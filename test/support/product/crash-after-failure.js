// Loaded into a collector with --require. It dies as a failure record reaches a queue, before the journal can say so.
const { ManagedQueue } = require('../../../dist/delivery/queue/managed-queue');

const { append } = ManagedQueue.prototype;

ManagedQueue.prototype.append = function (record) {
  append.call(this, record);
  if (record.eventName !== 'containerd.collector.failure') return;
  this.queue.flush();
  process.kill(process.pid, 'SIGKILL');
};
