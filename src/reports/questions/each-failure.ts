/** What is known of each failure? The latest come first. */
import type { Cause } from '../../failures/causes';
import { chosen, lastRecords, type State } from '../chosen';
import { type Facts, factColumns } from '../facts';
import { OF_FAILURES } from '../filter';
import type { Question } from '../question';
import { leftJoin, listed, millis, once, PAGE } from '../sql';

export interface FailureRow extends Facts {
  readonly uuid: string;
  /** In ms. Of a lasting one, when it began. */
  readonly time: number;
  readonly state: State;
  readonly cluster: string;
  readonly scope: string;
  readonly workload: string;
  readonly pod: string;
  readonly container: string;
  readonly container_id: string;
  readonly node: string;
  readonly image: string;
  readonly revision: string;
  readonly cause: Cause;
}

const COLUMNS = `id AS record_id, toString(event_uuid) AS uuid, ${millis('began_at')} AS time, k8s_cluster AS cluster, scope, workload, k8s_pod AS pod,
  k8s_container AS container, container_id, node_id AS node, image_name AS image, revision, cause,
  ${listed(factColumns())}`;
const ORDER = 'ORDER BY seen_at DESC, id DESC';

export const eachFailure: Question<FailureRow> = {
  title: 'Each failure',
  takes: OF_FAILURES,
  sql(relations, filter) {
    const page = once(
      ['seen_at', 'id', 'state'],
      `SELECT seen_at, id, max(state) AS state FROM ${chosen(relations, filter)} GROUP BY seen_at, id ${ORDER} ${PAGE}`,
    );
    return `WITH ${page.definition}
SELECT * FROM ${page.rows} AS page_rows
${leftJoin(lastRecords(relations, filter, COLUMNS, page.pick('seen_at', 'id')), 'record_id', 'id')} ${ORDER}`;
  },
};
