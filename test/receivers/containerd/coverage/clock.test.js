const { ContainerCache } = require('../../../../dist/receivers/containerd/containers/cache');
const { Coverage } = require('../../../../dist/receivers/containerd/coverage/coverage');
const { SavedState } = require('../../../../dist/receivers/containerd/coverage/state');
const { createLog } = require('../../../../dist/telemetry/log');
const { tempDir } = require('../../../support/cleanup');

test('a clock that is set back does not hide the next gap', () => {
  const coverage = new Coverage(new SavedState(tempDir(), 'node-1', new ContainerCache(), createLog('test')));
  const at = (seconds) => BigInt(Date.now() + seconds * 1000) * 1_000_000n;
  coverage.subscribed(at(3600));
  const covered = at(-300);
  coverage.handled(covered);
  expect(coverage.subscribed(at(0)).from).toBe(covered);
});
