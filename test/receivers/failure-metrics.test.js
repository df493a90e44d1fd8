const { countFailure, MAX_SERIES, publishLasting } = require('../../dist/receivers/common/failure-metrics');
const { renderMetrics } = require('../../dist/telemetry/metrics');
const { range } = require('../support/numbers');

const fail = (workload) =>
  countFailure('containerd', {
    resource: new Map([['containerd.workload.name', workload]]),
    attributes: new Map([
      ['containerd.namespace', 'moby'],
      ['containerd.failure.cause', 'crashed'],
    ]),
  });
const linesOf = async (name) =>
  (await renderMetrics({})).split('\n').filter((line) => line.startsWith(`containerd_collector_${name}{`));

test('past the bound, a new workload has its series, one that goes on failing keeps its count, and the total is whole', async () => {
  for (const number of range(MAX_SERIES + 500)) for (const name of ['loop', `once-${number}`]) fail(name);
  fail('a"\n\\');
  const lines = await linesOf('workload_failures_total');
  const line = (workload, count) =>
    `containerd_collector_workload_failures_total{receiver="containerd",namespace="moby",workload="${workload}",cause="crashed"} ${count}`;
  expect([lines.length, lines]).toEqual([1000, expect.arrayContaining([line('loop', 1500), line('a\\"\\n\\\\', 1)])]);
  expect(await linesOf('failures_total')).toEqual([expect.stringMatching(/ 3001$/)]);
});

test('lasting failures are counted by workload, within the same bound, and only while they hold', async () => {
  let ongoing = [...range(MAX_SERIES + 1), 'last', 'last'];
  publishLasting('containerd', () => ongoing.map((name) => ({ workload: `${name}` })));
  const lines = await linesOf('lasting_failures');
  expect([lines.length, lines]).toEqual([1000, expect.arrayContaining([expect.stringMatching(/"last"} 2$/)])]);
  ongoing = [];
  expect(await linesOf('lasting_failures')).toEqual([]);
});
