const fs = require('node:fs');
const path = require('node:path');
const { bootId } = require('../../../../dist/model/clock');
const { KernelLog } = require('../../../../dist/receivers/containerd/sources/kernel-log');
const { SlotFile } = require('../../../../dist/storage/slot-file');
const { later, tempDir } = require('../../../support/cleanup');
const { quiet } = require('../../../support/containerd/event-path');
const { killLines } = require('../../../support/containerd/fake-node');

test.each([
  ['no cursor', undefined, 'old'],
  ['its own cursor from before a reboot', { boot: 'earlier', node: 'node-1' }, 'missed'],
  ['a cursor that names no node', { boot: 'earlier' }, 'missed'],
  ['its own cursor under the name that it had', { boot: bootId(), node: 'localhost' }, 'missed'],
  ["another node's cursor, from a machine image", { boot: 'earlier', node: 'builder' }, 'old'],
])('to a node with %s, %j, a kill that is in the log at the start is %s', (_, saved, backlog) => {
  const [file, cursorFile] = ['kmsg', 'cursor'].map((name) => path.join(tempDir(), name));
  const records = killLines({ cgroup: '/a' }).map((line, index) => `6,${index + 1},1000,-;${line}\n`);
  fs.writeFileSync(file, records.join(''));
  const cursor = new SlotFile(cursorFile, 1);
  if (saved) cursor.save({ sequence: 0, readAt: 0, drift: 0, ...saved });
  cursor.close();
  const log = new KernelLog(file, cursorFile, quiet, 'node-1');
  later(() => log.close());
  expect(log.read()).toMatchObject([{ kill: { cgroup: '/a' }, backlog }]);
});
