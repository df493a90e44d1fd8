/** Names that tell one cluster's from another's, and what else a view's `name` may have meant. */
import type { VNode } from 'preact';
import { NO_CLUSTER } from '../../../model/names';
import type { Envelope } from '../../api';
import { changed, Link, NO_FILTERS, param, toView } from './location';
import { Empty } from './states';
import { Name } from './text';

type Props = { answer: Envelope };

/** Empty unless there are several. */
export const clusterShown = ({ coverage }: Envelope, cluster: string): string =>
  coverage.clusters.length > 1 ? cluster || NO_CLUSTER : '';

/** For a link to a workload or a pod. */
export const fullName = (answer: Envelope, cluster: string, namespace: string, name: string): string =>
  `${clusterShown(answer, cluster) && `${clusterShown(answer, cluster)}/`}${namespace}/${name}`;

const Others = ({ names }: { names: readonly string[] }): VNode => (
  <>
    {names.map((name) => (
      <Link key={name} class="chip" href={changed({ name })}>
        <Name of={name} />
      </Link>
    ))}
  </>
);

export function Namesakes({ answer: { subject } }: Props): VNode | null {
  return subject?.is_known && subject.others.length > 0 ? (
    <p class="chips">
      <span class="quiet">This name could also mean</span>
      <Others names={subject.others} />
    </p>
  ) : null;
}

export function NoSuch({ answer: { subject }, what }: Props & { what: string }): VNode {
  const names = subject?.others ?? [];
  return (
    <Empty title={`There is no such ${what} in the records`}>
      So nothing can be said of it.{names.length > 0 && ' The nearest names are '}
      <Others names={names} />{' '}
      <Link href={toView('failures', { ...NO_FILTERS, search: param('name') })}>Search for this name</Link>.
    </Empty>
  );
}
