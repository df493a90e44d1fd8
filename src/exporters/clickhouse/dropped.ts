/** An insert that fails because one of our tables was dropped, while a view or a Distributed table still leads to it. */
import { ClickHouseError, Code, hasCode } from '../../clickhouse/errors';
import { AS_ADMINISTRATOR } from './administer';
import type { Table } from './table';

const MISSING = /\b[Tt]able (.+?) (?:of view .+ )?does(?:n't| not) exist/;

/** The table's name, and the error with the statement that makes it again. */
export function droppedTable(error: unknown, table: Table): { name: string; error: ClickHouseError } | undefined {
  if (!hasCode(error, Code.noTable)) return undefined;
  const { message, details } = error as ClickHouseError;
  const named = MISSING.exec(message)?.[1]?.replace(/[`']/g, '');
  const [name, sql] = [...table.statements()].find(([ours]) => named?.endsWith(`.${ours}`)) ?? [];
  if (!name || !sql) return undefined;
  const advice = `${AS_ADMINISTRATOR}, which copies earlier rows too; or make the table again with: ${sql.replace(/\n\s*/g, ' ')};`;
  return { name, error: new ClickHouseError(`${message}; ${advice}`, details) };
}
