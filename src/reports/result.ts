import { shortMessage } from '../clickhouse/errors';

export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly unknown[])[];
}

/** Servers differ on whether they quote 64-bit ints. Here an int is a number if that is exact, and otherwise text. */
function normalise(value: unknown, type: string): unknown {
  if (Array.isArray(value)) return value.map((item) => normalise(item, type));
  const isInt = /^(Array\(|Nullable\(|LowCardinality\()*U?Int\d+\)*$/.test(type);
  return isInt && typeof value === 'string' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function quoteLongInts(json: string): string {
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\deE]*/g, (token) =>
    /^-?\d{16,}$/.test(token) ? `"${token}"` : token,
  );
}

/** Reads ClickHouse's JSONCompact. Undefined if the text is in another format. */
export function parseResult(text: string): Result | undefined {
  let reply: { meta?: { name: string; type: string }[]; data?: unknown[][]; exception?: string };
  try {
    reply = JSON.parse(quoteLongInts(text)) ?? {};
  } catch {
    return undefined;
  }
  const { meta, data, exception } = reply;
  if (exception && meta) throw new Error(shortMessage(exception));
  if (!meta || !data?.every(Array.isArray)) return undefined;
  return {
    columns: meta.map(({ name }) => name),
    rows: data.map((row) => row.map((value, i) => normalise(value, meta[i]?.type ?? ''))),
  };
}

/** Each row with its values under their columns' names. */
export function objectsOf<Row>({ columns, rows }: Result): Row[] {
  return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])) as Row);
}
