/** How each cause looks. Beside its colour it has a pattern, and its name stands next to both. */
import type { VNode } from 'preact';
import type { Cause } from '../../../model/failure';
import { printable } from '../../../model/wording';
import type { CauseCount } from '../../api';
import { Name, numberText } from './text';

export const TILE = 6;

interface Look {
  readonly label: string;
  /** The name of its variable in the style sheet. */
  readonly colour: string;
  /** A path on one tile. */
  readonly pattern: string;
}

const LOOKS: Readonly<Record<Cause, Omit<Look, 'colour'>>> = {
  oom_killed: { label: 'OOM-killed', pattern: '' },
  oom_survived: { label: 'OOM, survived', pattern: 'M2 2h2v2H2z' },
  start_failed: { label: 'Failed to start', pattern: 'M0 0h3v3H0zM3 3h3v3H3z' },
  crashed: { label: 'Crashed', pattern: 'M0 2h6v1H0z' },
  restarted: { label: 'Restarted', pattern: 'M0 0h2l4 4v2zM0 4l2 2H0z' },
};

/** A processor may have made the cause any text. */
export function lookOf(cause: string): Look {
  return Object.hasOwn(LOOKS, cause)
    ? { ...LOOKS[cause as Cause], colour: cause }
    : { label: printable(cause) || 'No cause', colour: 'quiet', pattern: '' };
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

/** Containers are named only if there are several. */
export function CauseList({ causes }: { causes: readonly CauseCount[] }): VNode {
  const isMixed = new Set(causes.map(({ container }) => container)).size > 1;
  return (
    <ul class="causes">
      {causes.map(({ container, cause, failures }) => (
        <li key={`${container} ${cause}`}>
          <CauseLabel cause={cause} count={failures} />
          {isMixed && container && (
            <small>
              {' in '}
              <Name of={container} />
            </small>
          )}
        </li>
      ))}
    </ul>
  );
}

/** Says that the failures are new, or that one of their causes is. */
export function NewMark({ causes }: { causes: readonly CauseCount[] }): VNode | null {
  const marks = causes.map((cause) => cause.new);
  const withRevision = marks.find((mark) => mark.startsWith('new with'));
  if (withRevision) return <span class="mark strong">{printable(withRevision.replace('with', 'with revision'))}</span>;
  return marks.some(Boolean) ? <span class="mark">{marks.every(Boolean) ? 'new' : 'new cause'}</span> : null;
}
