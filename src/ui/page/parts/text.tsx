/** Text from containers and nodes. It is only ever a text node, and cannot reorder what stands around it. */
import type { VNode } from 'preact';
import { printable, printableLines } from '../../../model/wording';

export const numberText = (value: number): string => value.toLocaleString('en');

export const shortId = (id: string): string => (/^[\da-f]{64}$/.test(id) ? id.slice(0, 12) : id);

export function Name({ of }: { of: string }): VNode {
  return <bdi>{printable(of)}</bdi>;
}

export function Lines({ of, class: kind }: { of: string; class?: string }): VNode {
  return <pre class={kind}>{printableLines(of)}</pre>;
}

/** A sentence of our own, with commands between backticks. */
export function Prose({ of }: { of: string }): VNode {
  return <>{of.split('`').map((part, index) => (index % 2 ? <code key={part}>{part}</code> : part))}</>;
}
