const { peakRecord } = require('../../../../dist/receivers/containerd/judge/peaks');

const resources = { subjectOf: () => ({ resource: new Map(), name: 'app' }) };

test("a running container's peak is told soon after a rise near its limit, and seldom otherwise", () => {
  const container = { namespace: 'k8s.io', id: 'c', identity: { memoryLimit: 1000 } };
  const run = { memory: { samples: [] } };
  const toldAt = ([seconds, peak]) => {
    Object.assign(run, { startedAt: Date.now() - seconds * 1000 }).memory.peak = peak;
    return peakRecord(container, run, resources, () => 'id') ? seconds : [];
  };
  const peaks = [
    [60, 100],
    [301, 100],
    [9000, 120],
    [9100, 510],
    [9110, 600],
    [9131, 600],
    [9300, 640],
    [12_800, 640],
  ];
  expect(peaks.flatMap(toldAt)).toEqual([301, 9100, 9131, 12_800]);
  container.identity = {};
  expect(toldAt([99_000, 990])).toEqual([]);
});
