const { formatTime } = require('../../../dist/model/time');
const { LOSES_EVENTS } = require('./faults');
const { TABLES } = require('./rig');

const nanos = (text) => BigInt(Date.parse(`${text.slice(0, 19)}Z`)) * 1_000_000n + BigInt(text.slice(20, 29));
const describe = (lost) => lost.map(({ time, fault }) => `${formatTime(time)} during ${fault}`);

async function storedIn(server, table) {
  const counts = await server.sql(`SELECT event_uuid AS id, count() AS n FROM ${table} GROUP BY id`);
  const gaps = await server.sql(`SELECT event_payload AS json FROM ${table} WHERE event_type = 'CollectorGap'`);
  const failures = await server.sql(
    `SELECT toString(toUnixTimestamp64Nano(event_timestamp)) AS time FROM ${table} WHERE event_type = 'ContainerFailure' AND container_id != 'last'`,
  );
  return {
    counts: new Map(counts.map(({ id, n }) => [id, n])),
    gaps: gaps.map(({ json }) => JSON.parse(json)),
    failures: failures.map(({ time }) => time),
  };
}

/** What became, at one exporter's back end, of the events that were `sent`. */
async function audit({ server, otlp }, exporter, sent, queued) {
  const { counts, gaps, failures } = otlp[exporter] ?? (await storedIn(server, TABLES[exporter]));
  const spans = gaps.map(({ from, to, reason }) => [nanos(from), nanos(to), reason]);
  const inGap = ({ time }, reasons) =>
    spans.some(([from, to, reason]) => from <= time && time <= to && reasons.test(reason));
  const refused = otlp[exporter] ? sent.filter(({ isRefused }) => isRefused) : [];
  const refusedIds = new Set(refused.map(({ id }) => id));
  const missing = sent.filter(({ id }) => !counts.has(id) && !refusedIds.has(id));
  const crashes = sent.filter(({ isCrash }) => isCrash);
  const [failed, crashed] = [new Set(failures), new Set(crashes.map(({ time }) => `${time}`))];
  const setAside = gaps.reduce((sum, { reason, dropped }) => sum + (reason === 'set_aside' ? dropped : 0), 0);
  return {
    stored: sent.length - missing.length - refused.length,
    doubled: [...counts.values()].filter((n) => n > 1).length,
    // Only a record that the back end itself refuses may be set aside.
    lostSilently: describe([
      ...missing.filter((event) => !inGap(event, /^(?!set_aside)/)),
      ...refused.filter((event) => !inGap(event, /./)),
    ]),
    lostFromQueue: [...queued].filter((id) => !counts.has(id) && !refusedIds.has(id)).length,
    // A gap must not excuse a loss for which it gives no cause.
    lostUnderBackEndFault: describe(missing.filter(({ fault }) => !LOSES_EVENTS.test(fault))),
    refused: refused.length,
    setAside,
    // Each crash whose exit is stored has one failure record, whatever happened while its verdict waited.
    failures: failures.length,
    failuresDoubled: failures.length - failed.size,
    failuresInvented: [...failed].filter((time) => !crashed.has(time)).length,
    failuresLost: describe(
      crashes.filter(
        (crash) => counts.has(crash.id) && !failed.has(`${crash.time}`) && !inGap(crash, /disk_full|queue_corrupt/),
      ),
    ),
    reasons: [...new Set(gaps.map(({ reason }) => reason))].sort(),
  };
}

/** How many of the events table's failure records and failed exits the small tables lack. */
async function lackedBySmallTables({ server }) {
  const lacked = (table, condition) =>
    `(SELECT count() FROM containerd_events WHERE ${condition} AND event_uuid NOT IN (SELECT event_uuid FROM containerd_events_${table}))`;
  const [{ n }] = await server.sql(
    `SELECT ${lacked('failures', "event_type = 'ContainerFailure'")} + ${lacked('incidents', "event_type = 'TaskExit' AND exec_id = '' AND exit_code = 1 AND severity != 'INFO'")} AS n`,
  );
  return n;
}

module.exports = { audit, lackedBySmallTables };
