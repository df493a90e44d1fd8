function quote(text: string, mark: string): string {
  return (
    mark +
    text.replaceAll('\\', '\\\\').replaceAll(mark, `\\${mark}`).replaceAll('\n', '\\n').replaceAll('\0', '\\0') +
    mark
  );
}

export const identifier = (name: string): string => quote(name, '`');
export const literal = (text: string): string => quote(text, "'");

export function qualified(database: string, table: string): string {
  return `${identifier(database)}.${identifier(table)}`;
}

export type Settings = Readonly<Record<string, string | number | boolean>>;

/** Empty if there are none. The names must have been checked; the values are quoted here. */
export function settingsClause(settings: Settings): string {
  const pairs = Object.entries(settings).map(
    ([name, value]) => `${name} = ${typeof value === 'string' ? literal(value) : Number(value)}`,
  );
  return pairs.length > 0 ? `SETTINGS ${pairs.join(', ')}` : '';
}

export const timeLiteral = (nanos: bigint): string => `fromUnixTimestamp64Nano(toInt64(${nanos}), 'UTC')`;
