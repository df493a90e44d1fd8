/** What the page's server answers, and its front end draws. Every time is in milliseconds since the epoch. */
import type { Cause, FailurePayload } from '../failures/causes';

export const LONGEST_RANGE_MS = 90 * 86_400_000;

export interface Range {
  readonly since: number;
  readonly until: number;
}

/** A time in which so many nodes were in a gap, or silent. */
export interface Blind extends Range {
  readonly nodes: number;
}

export interface Coverage {
  /** Those that were heard from in the range or the day before, or have gaps or failures in it. */
  readonly nodes: number;
  readonly reporting: number;
  readonly silent: number;
  readonly gaps: number;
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
  readonly queries: readonly { readonly title: string; readonly sql: string }[];
}

/** What every view's answer has. */
export interface Envelope extends Range {
  readonly asked_at: number;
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

export interface RankedWorkload {
  readonly namespace: string;
  readonly workload: string;
  readonly kind: string;
  readonly failures: number;
  readonly pods: number;
  readonly nodes: number;
  readonly first_seen: number;
  readonly last_seen: number;
  readonly over_time: readonly number[];
  readonly causes: readonly CauseCount[];
}

export interface Overview {
  readonly coverage: Coverage;
  readonly totals: Totals;
  readonly histogram: Histogram;
  readonly workloads: Paged<RankedWorkload>;
  readonly choices: Readonly<Record<'namespace' | 'node', readonly string[]>>;
}

export interface Failure {
  readonly id: string;
  /** Of a lasting one, when it began. */
  readonly time: number;
  readonly state: State;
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
  /** How many there are of each sort. */
  readonly failing: number;
  readonly sound: number;
}

export interface Story {
  readonly kind: string;
  readonly sentence: string;
  readonly first_seen: number;
  readonly last_seen: number;
  /** Its first such failure that we know of, which may be before the range. */
  readonly earliest: number;
  readonly causes: readonly CauseCount[];
}

export interface Workload {
  readonly coverage: Coverage;
  /** Null if it had no failures. */
  readonly story: Story | null;
  readonly totals: Totals;
  readonly histogram: Histogram;
  readonly spread: Readonly<Record<'revision' | 'image' | 'node', Spread>>;
  readonly failures: Paged<Failure>;
}

export interface Run {
  readonly container: string;
  readonly container_id: string;
  readonly node: string;
  readonly image: string;
  /** Null if we did not see it. */
  readonly started: number | null;
  readonly ended: number | null;
  /** What to draw: the two above, or the most that is known in their place. */
  readonly span: Range;
  readonly exit_code: number | null;
  /** Empty unless its end was a failure. */
  readonly cause: Cause | '';
  readonly kill_count: number;
  /** The times of its latest OOM kills. */
  readonly kills: readonly number[];
}

export interface PodEvent {
  readonly time: number;
  readonly type: string;
  readonly container: string;
  readonly container_id: string;
  readonly node: string;
  readonly exit_code: number | null;
  readonly exit_reason: string;
  readonly note: string;
}

export interface Pod {
  /** The part of the range that its runs take up. */
  readonly extent: Range;
  /** Of its own nodes, over that extent. */
  readonly coverage: Coverage;
  readonly nodes: readonly string[];
  readonly runs: Paged<Run>;
  readonly events: Paged<PodEvent>;
  readonly last_failure: Failure | null;
}

export interface NodeRow {
  readonly node: string;
  readonly state: 'reporting' | 'silent' | 'unknown';
  readonly last_heard: number | null;
  readonly failures: number;
  readonly gaps: number;
  readonly over_time: readonly number[];
  readonly blind: readonly Blind[];
}

export interface GapRow extends Range {
  readonly node: string;
  readonly reason: string;
  readonly meaning: string;
  readonly dropped: number | null;
}

export interface Nodes {
  readonly coverage: Coverage;
  readonly nodes: Paged<NodeRow>;
  readonly gaps: Paged<GapRow>;
}

/** Each route below `/api`, and its answer beside the envelope. */
export interface Views {
  readonly failures: Overview;
  readonly workload: Workload;
  readonly pod: Pod;
  readonly nodes: Nodes;
}

export type Answer<Name extends keyof Views> = Envelope & Views[Name];

/** The body of every answer that is not a 200. */
export interface Problem {
  readonly title: string;
  readonly advice: string;
  /** The error as ClickHouse or the system gave it. */
  readonly detail?: string;
}
