/** What stands in a view's place, or above it: each says what happened, and what to do. */
import type { ComponentChildren, VNode } from 'preact';
import { printable } from '../../../model/wording';
import type { Problem } from '../../api';
import { Icon } from './icons';
import { Link, NO_FILTERS, toView } from './location';
import { Prose } from './text';
import { timeText } from './time';
import { TokenForm } from './token';

export function Notice({ children }: { children: ComponentChildren }): VNode {
  return (
    <div class="notice">
      <Icon name="warning" />
      <p>{children}</p>
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="card state" role="status">
      <p>Asking ClickHouse. If this takes long, choose a shorter range.</p>
    </div>
  );
}

interface FailedProps {
  readonly problem: Problem;
  /** The time of the answer that is still shown. */
  readonly staleSince?: number;
  retry(): void;
}

export function Failed({ problem: { title, advice, detail, needs_token }, staleSince, retry }: FailedProps): VNode {
  return (
    <div class="card problem" role="alert">
      <h2 class="headed">
        <Icon name="warning" /> {title}
      </h2>
      {staleSince && <p>What follows is the answer from {timeText(staleSince)}.</p>}
      <p>
        <Prose of={advice} />
      </p>
      {detail && <pre>{printable(detail)}</pre>}
      {needs_token && <TokenForm retry={retry} />}
      <p class="actions">
        <button type="button" onClick={retry}>
          Try again
        </button>
        <Link href={toView('failures', { ...NO_FILTERS, since: '', until: '' })}>Start over, with no filters</Link>
      </p>
    </div>
  );
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="card state">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

export function NoRows(): VNode {
  return (
    <Empty title="No events have been stored yet">
      <Prose of="The table is there, but it is empty. Start a collector with this config, and start or stop a container on its node. If one runs already, `containerd-collector queue` there shows whether its records are waiting." />
    </Empty>
  );
}
