/** How each cause looks. Beside its colour it has a pattern, and its name stands next to both. */
import type { VNode } from 'preact';
import { rowOf } from '../../../failures/causes';
import { printable } from '../../../model/wording';
import type { CauseCount, State } from '../../api';
import { Name, numberText } from './text';

export const TILE = 6;

interface Look {
  readonly label: string;
  /** The name of the CSS variable that the theme sets. */
  readonly colour: string;
  /** A path on one tile. */
  readonly pattern: string;
}

/** A processor may have made the cause any text. */
export function lookOf(cause: string): Look {
  const row = rowOf(cause);
  return row ? { ...row, colour: cause } : { label: printable(cause) || 'No cause', colour: 'quiet', pattern: '' };
}

function Swatch({ cause }: { cause: string }): VNode {
  const { colour, pattern } = lookOf(cause);
  return (
    <svg
      class="swatch"
      viewBox={`0 0 ${2 * TILE} ${2 * TILE}`}
      style={{ background: `var(--${colour})` }}
      aria-hidden="true"
    >
      {[0, 1, 2, 3].map((tile) => (
        <path key={tile} d={pattern} transform={`translate(${(tile % 2) * TILE} ${(tile >> 1) * TILE})`} />
      ))}
    </svg>
  );
}

export function CauseLabel({ cause, count }: { cause: string; count?: number }): VNode {
  return (
    <span class="cause">
      <Swatch cause={cause} />
      {lookOf(cause).label}
      {count !== undefined && <b> {numberText(count)}</b>}
    </span>
  );
}

const STATE_TEXTS = { ongoing: 'still holds', ended: 'ended', unknown: 'may still hold' } as const;

export function StateMark({ state }: { state: State }): VNode | null {
  return state ? (
    <>
      {' '}
      <small class={state === 'ended' ? undefined : 'mark'}>{STATE_TEXTS[state]}</small>
    </>
  ) : null;
}

/** Containers are named only if there are several. The first cause's mark stands beside the workload's name. */
export function CauseList({ causes }: { causes: readonly CauseCount[] }): VNode {
  const isMixed = new Set(causes.map(({ container }) => container)).size > 1;
  return (
    <ul class="causes">
      {causes.map(({ container, cause, failures, state, certainty, new: mark }, index) => (
        <li key={`${container} ${cause}`}>
          <CauseLabel cause={cause} count={failures} />
          {certainty && <small> {certainty}</small>}
          <StateMark state={state} />
          {isMixed && container && (
            <small>
              {' in '}
              <Name of={container} />
            </small>
          )}{' '}
          {index > 0 && mark !== causes[0]?.new && <NewMark of={mark} />}
        </li>
      ))}
    </ul>
  );
}

export function NewMark({ of: mark }: { of?: string }): VNode | null {
  if (!mark) return null;
  return (
    <span class={mark === 'new' ? 'mark' : 'mark strong'}>{printable(mark.replace('with', 'with revision'))}</span>
  );
}
