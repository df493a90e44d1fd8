/** The grants that a config's user needs. */
import type { SchemaConfig } from '../config';
import { identifier, qualified } from '../sql';
import { engineOf, tableNames } from './ddl';
import { derivedTables } from './derived';

export interface GrantGroup {
  readonly purpose: string;
  readonly statements: readonly string[];
}

export function grantsFor(config: SchemaConfig & { username: string; create_schema: boolean }): GrantGroup[] {
  const { database, cluster_name: cluster } = config;
  // A shard runs what is forwarded to it as the same user, on the table that has the rows.
  const on = (what: string, ...tables: string[]): string[] =>
    [...new Set(tables)].map((table) => `${what} ON ${qualified(database, table)}`);
  const events = Object.values(tableNames(config));
  const small = Object.values(derivedTables(config));
  const creating = [
    `CREATE DATABASE, CREATE TABLE, CREATE VIEW ON ${identifier(database)}.*`,
    ...[false, true].map((isSummary) => `TABLE ENGINE ON ${engineOf(config, isSummary)}`),
    ...(cluster ? ['TABLE ENGINE ON Distributed', 'REMOTE ON *.*'] : []),
    ...(cluster && !config.replicatedDatabase ? ['CLUSTER ON *.*'] : []),
  ];
  const groups: [string, string[]][] = [
    ['To deliver.', on('INSERT', ...events)],
    ['To leave out of a resend what is already stored.', on('SELECT(event_timestamp, event_uuid, node_id)', ...events)],
    [
      `To run the reports, and to repair the small tables${config.create_schema ? ' and make their views' : ''}. These show every event.`,
      [
        ...on('SELECT', ...events),
        ...small.flatMap(({ name, local, view }) => [...on('SELECT, INSERT', name, local), ...on('SHOW TABLES', view)]),
      ],
    ],
    ['To create the schema.', config.create_schema ? creating : []],
  ];
  return groups
    .filter(([, grants]) => grants.length > 0)
    .map(([purpose, grants]) => ({
      purpose,
      statements: grants.map((grant) => `GRANT ${grant} TO ${identifier(config.username)}`),
    }));
}
