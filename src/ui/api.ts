/**
 * What all of the page's views answer, and what several do. The rest is in each one's file, in `server/views`.
 * Every time is in milliseconds since the epoch.
 */
import type { Cause, FailurePayload } from '../failures/causes';

export interface Range {
  readonly since: number;
  readonly until: number;
}

/** A time in which so many nodes were in a gap, or silent. */
export interface Blind extends Range {
  readonly nodes: number;
}

export interface Coverage {
  /** Those that are there at the range's end, and so not the ones that `left` in it. */
  readonly nodes: number;
  readonly reporting: number;
  readonly silent: number;
  readonly left: number;
  readonly gaps: number;
  /** All that have records, whatever the filters. One may have no name. */
  readonly clusters: readonly string[];
  readonly last_heard: number | null;
  /** Null if the tables are empty. */
  readonly first_record: number | null;
  /** The present, if the range ends after it. */
  readonly future: number | null;
  readonly blind: readonly Blind[];
}

export interface Source {
  readonly store: string;
  /** The demo's. */
  readonly is_recording: boolean;
  readonly commands: readonly string[];
  /** Flags of `ui` that the commands lack, since they may hold a secret. */
  readonly omitted: readonly string[];
  readonly queries: readonly { readonly title: string; readonly sql: string }[];
}

/** What a view's `name` was found to mean. Of the last three, those are set that it tells. */
export interface Subject {
  readonly is_known: boolean;
  /** Others that it could mean or, if it is not known, the nearest names. */
  readonly others: readonly string[];
  readonly cluster: string;
  readonly namespace: string;
  readonly workload: string;
  readonly pod: string;
  readonly container_id: string;
}

/** What every view's answer has. */
export interface Envelope extends Range {
  readonly asked_at: number;
  /** The range moves with the clock, or has not ended. */
  readonly is_live: boolean;
  /** Null in a view that has none. */
  readonly subject: Subject | null;
  readonly coverage: Coverage;
  readonly warnings: readonly string[];
  readonly source: Source;
}

export interface Paged<Row> {
  readonly rows: readonly Row[];
  /** From 1. */
  readonly page: number;
  readonly size: number;
  readonly more: boolean;
}

export interface Histogram {
  readonly origin: number;
  readonly step: number;
  readonly bars: number;
  readonly causes: readonly { readonly cause: Cause; readonly counts: readonly number[] }[];
}

export interface Totals {
  readonly failures: number;
  readonly workloads: number;
  readonly pods: number;
  readonly nodes: number;
  /** Lasting failures that still hold. */
  readonly ongoing: number;
}

/** Whether a lasting failure still holds at the range's end. Empty for any other. */
export type State = '' | 'ended' | 'unknown' | 'ongoing';

/** A row of `report failures`, within its workload. */
export interface CauseCount {
  readonly container: string;
  readonly cause: Cause;
  readonly failures: number;
  /** Empty, `new`, or `new with REVISION`. */
  readonly new: string;
  readonly state: State;
  /** `probably` if every one of them rests on timing alone, or else empty. */
  readonly certainty: string;
}

export interface Failure {
  readonly id: string;
  /** Of a lasting one, when it began. */
  readonly time: number;
  readonly state: State;
  readonly cluster: string;
  readonly namespace: string;
  readonly workload: string;
  readonly pod: string;
  readonly container: string;
  readonly container_id: string;
  readonly node: string;
  readonly image: string;
  readonly revision: string;
  readonly payload: FailurePayload;
}

export interface Spread {
  /** Those with most failures, and then those that ran without any. */
  readonly top: readonly { readonly value: string; readonly failures: number }[];
  /** How many have failures, have only such as the search leaves out, and have none. */
  readonly failing: number;
  readonly unsought: number;
  readonly sound: number;
}

/** The body of every answer that is not a 200. */
export interface Problem {
  readonly title: string;
  readonly advice: string;
  /** The error as ClickHouse or the system gave it. */
  readonly detail?: string;
  /** Another token would help. */
  readonly needs_token?: true;
}

export const WRONG_TOKEN: Problem = {
  title: 'That token is wrong, or no longer valid',
  advice:
    'Each start of `containerd-collector ui` makes a new one, unless it has `--token-file`. Use the link that it printed last.',
  needs_token: true,
};
