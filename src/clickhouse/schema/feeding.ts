/** Whether a small table has kept up. A view can exist and still not feed it, so this looks at the rows themselves. */
import { setTimeout as sleep } from 'node:timers/promises';
import { earliest, latest, now, SECOND } from '../../model/time';
import type { SchemaConfig } from '../config';
import { type Reader, selectRows } from '../connections/connection';
import { Code, hasCode } from '../errors';
import { qualified, timeLiteral } from '../sql';
import { type Derived, eventsOf } from './derived';
import type { Schema } from './inspect';
import { keptFor } from './ttl';

/** A view commits a moment after the events table, and a replica may get its rows a moment later still. */
const WAITS_MS = [0, 100, 300, 600];
const CLOCK_SLACK = 60n * SECOND;

/** The times of the first and the last row on each shard. */
type Spans = Map<number, { first: bigint; last: bigint }>;

async function spansOf(reader: Reader, rows: string, shard?: string, start = 'event_timestamp'): Promise<Spans> {
  const [first, last] = [`min(${start})`, 'max(event_timestamp)'].map(
    (end) => `toString(toUnixTimestamp64Nano(${end}))`,
  );
  // With no condition and no groups, ClickHouse answers from each part's bounds.
  const sql = `SELECT ${shard ?? 0} AS shard, count(), ${first}, ${last} FROM ${rows}${shard ? ' GROUP BY shard' : ''}`;
  const found = await selectRows<[number, unknown, string, string]>(reader, sql, {});
  return new Map(
    found
      .filter(([, count]) => Number(count) > 0)
      .map(([key, , from, to]) => [key, { first: BigInt(from), last: BigInt(to) }]),
  );
}

/**
 * True if, in the range, the events table has rows for `table` from after its last, or from before its first. Only
 * those ends of the events table are read, so a hole in the middle goes unseen.
 */
export async function isBehind(
  reader: Reader,
  config: SchemaConfig,
  schema: Schema,
  table: Derived,
  range?: { since: bigint; until: bigint },
): Promise<boolean> {
  const name = qualified(config.database, table.name);
  // A summary's rows need not lie on the shard of their events.
  const isSharded = schema.engines.get(table.name) === 'Distributed' && !table.summarisedBy;
  async function copied(): Promise<Spans> {
    const [shard, soon] = [isSharded ? 'shardNum()' : undefined, now() + CLOCK_SLACK];
    // A summary's times are not among its parts' bounds, so only the range's months are read.
    const months =
      range && table.summarisedBy && `toYYYYMM(${table.summarisedBy}) >= toYYYYMM(${timeLiteral(range.since)})`;
    const start = table.summarisedBy && 'first_at';
    const spans = await spansOf(reader, months ? `${name} WHERE ${months}` : name, shard, start);
    // One row from a clock that runs ahead would hide that all others have stopped.
    const hasFuture = [...spans.values()].some(({ last }) => last > soon);
    return hasFuture ? spansOf(reader, `${name} WHERE event_timestamp <= ${timeLiteral(soon)}`, shard, start) : spans;
  }
  async function compare(): Promise<boolean> {
    const before = await copied();
    const ends = [...before.values()];
    // A report's timeline goes on into the events table by itself, from before the first row.
    const needsEarlier = !(range && table.kind === 'timeline');
    if (ends.length === 0 && !needsEarlier) return false;
    const kept = keptFor(schema, table.local);
    const conditions = [
      `e.event_timestamp <= ${timeLiteral(earliest(now(), range?.until ?? now()))}`,
      range && `e.event_timestamp >= ${timeLiteral(range.since)}`,
      kept && `e.event_timestamp > now() - ${kept / 1000}`,
      ends.length > 0 &&
        `(e.event_timestamp < ${timeLiteral(ends.map(({ first }) => first).reduce(latest))} OR e.event_timestamp > ${timeLiteral(ends.map(({ last }) => last).reduce(earliest))})`,
    ];
    const events = { ...eventsOf(config, schema.columns), where: conditions.filter(Boolean).join(' AND ') };
    // A summary's times are cut to milliseconds.
    const time = table.summarisedBy
      ? "toDateTime64(e.event_timestamp, 3, 'UTC') AS event_timestamp"
      : 'event_timestamp';
    const rows = table.keeps
      ? `SELECT ${time} FROM ${events.from} AS e WHERE ${table.keeps} AND ${events.where}`
      : table.rowsOf(events);
    const source = isSharded ? rows.replace('SELECT', 'SELECT shardNum() AS origin,') : rows;
    const wanted = await spansOf(reader, `(${source})`, isSharded ? 'origin' : undefined);
    const lacks = (spans: Spans): boolean =>
      [...wanted].some(([shard, { first, last }]) => {
        const has = spans.get(shard);
        const lacksEarlier = has && first < has.first && needsEarlier;
        return !has || lacksEarlier || (last > has.last && has.last === before.get(shard)?.last);
      });
    if (!lacks(before)) return false;
    for (const ms of WAITS_MS) {
      await sleep(ms);
      if (!lacks(await copied())) return false;
    }
    return true;
  }
  // A Distributed table can outlive the one below it.
  return compare().catch(
    (error) => hasCode(error, Code.noTable) || (hasCode(error, Code.accessDenied) ? false : Promise.reject(error)),
  );
}
