/** When and why may nodes have missed events, and which have gone silent? */
import { type Filter, OF_NODES } from '../filter';
import { IS_GAP, OPEN, presence } from '../presence';
import type { Question } from '../question';
import type { Relations } from '../relations';
import { END, millis, PAGE, timeOf } from '../sql';

export interface GapsRow {
  readonly node_id: string;
  readonly reason: string;
  readonly from: string;
  /** Null if it goes on. */
  readonly to: string | null;
  readonly dropped: number | null;
  readonly cluster: string;
}

const sql = (relations: Relations, filter: Filter, condition: string): string => `SELECT node_id, span.1 AS reason,
  ${timeOf('span.2')} AS \`from\`, if(span.3 = ${OPEN}, NULL, ${timeOf(`if(span.3 = ${OPEN}, 0, span.3)`)}) AS \`to\`,
  round((if(span.3 = ${OPEN}, ${millis(END)}, span.3) - span.2) / 1000, 1) AS seconds, span.4 AS dropped, k8s_cluster AS cluster
FROM (
${presence(relations, filter)}
)
ARRAY JOIN arrayFilter(span -> ${condition}, spans) AS span
ORDER BY span.3 = ${OPEN} DESC, state = 'left', span.2 DESC, node_id, cluster, reason ${PAGE}`;

export const gaps: Question<GapsRow> = {
  title: 'Gaps',
  takes: [...OF_NODES, 'search'],
  caveats: ['unheard', 'unkept'],
  sql: (relations, filter) => sql(relations, filter, 'true'),
  terminal: { none: 'No gaps and no silent nodes' },
  panel: {
    type: 'table',
    description: 'Times for which events may be missing from the other panels, as in report gaps.',
  },
};

/** Without the silences that go on, for the page, where the list of nodes has those. */
export const gapsAlone: Question<GapsRow> = { ...gaps, sql: (relations, filter) => sql(relations, filter, IS_GAP) };
