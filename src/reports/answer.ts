/** A report: its subject, its rows, and the reasons not to take them for the whole truth. */
import type { Asker } from './asker';
import { caveatsOf, schemaCaveats } from './caveats';
import type { Filter } from './filter';
import type { Question } from './question';
import { coverage } from './questions/coverage';
import type { Result } from './result';

export interface Answer {
  readonly result: Result;
  readonly warnings: readonly string[];
  readonly hasClusters: boolean;
}

/** `given` is the filter before any subject narrowed it. */
export async function answer(
  asker: Asker,
  table: string,
  question: Question,
  filter: Filter,
  given: Filter,
): Promise<Answer> {
  const { missing } = asker.relations;
  if (given.pod !== undefined && missing.includes('k8s_pod'))
    throw new Error(`--pod needs the k8s_pod column, and ${schemaCaveats(asker.relations, table)[0]}`);
  const { since, until, limit, cluster, node } = given;
  const [{ columns, rows }, [observed]] = await Promise.all([
    // One more than asked for shows whether there are more.
    asker.result(question, { ...filter, limit: limit + 1 }),
    asker.rows(coverage, { since, until, limit, cluster, node }),
  ]);
  if (!observed) throw new Error('the answer on the nodes has no row');
  const known = { coverage: observed, filter: given, relations: asker.relations, isEmpty: rows.length === 0 };
  return {
    result: { columns, rows: question.isOldestFirst ? rows.slice(-limit) : rows.slice(0, limit) },
    warnings: [
      ...(rows.length > limit ? [`there are more than ${limit} rows; raise --limit to see them`] : []),
      ...schemaCaveats(asker.relations, table),
      ...caveatsOf(question.caveats ?? [], known),
    ],
    hasClusters: observed.clusters.length > 1,
  };
}
