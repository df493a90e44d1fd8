// The same events give the records and the rows that the last release gave, with at most more attributes and columns.
const path = require('node:path');
const { readRecording, shifted } = require('../../dist/demo/recording');
const { replay } = require('../../dist/demo/replay');
const { RELEASE } = require('../peers/last-release');
const { later, tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { nextTime } = require('../support/containerd/envelopes');
const { otlpHttp, uidOf } = require('../support/otlp/backends');
const { CLI, node, pipeline } = require('../support/product/cli');

test("its recording of a real containerd keeps each record's id, attributes and columns", async () => {
  const recording = shifted(readRecording(path.join(RELEASE.dir, 'config', 'demo-recording.json.gz')), nextTime());
  const count = recording.envelopes.length;
  const socket = path.join(tempDir(), 'replay.sock');
  later(await replay(socket, recording));

  async function play(main) {
    const [server, backend] = [await clickhouse(), await otlpHttp()];
    const collector = await node(pipeline({ socket }, { clickhouse: server.config, otlp_http: backend.config })).start({
      main,
    });
    const [rows, records] = [await server.rows(count), await backend.wait(count)];
    await collector.stop();
    const byId = (items, idOf) => Object.fromEntries(items.map((item) => [idOf(item), item]));
    return {
      rows: byId(
        rows.map(({ ingest_timestamp: _, ...row }) => row),
        (row) => row.event_uuid,
      ),
      incidents: byId(await server.rows(1, 'true', 'containerd_events_incidents'), (row) => row.event_uuid),
      records: byId(
        records.map(({ observedTimeUnixNano: _, scope, ...record }) => ({ ...record, scope: scope.name })),
        uidOf,
      ),
    };
  }
  const [before, now] = [await play(RELEASE.cli), await play(CLI)];
  expect([Object.keys(before.rows).length, Object.keys(before.records).length]).toEqual([count, count]);
  expect(now).toMatchObject(before);
});
