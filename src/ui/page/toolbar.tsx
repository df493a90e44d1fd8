/** What stands above every view: the navigation, the range of time, and refreshing. */
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { printable } from '../../model/wording';
import { LONGEST_RANGE_MS } from '../../reports/range';
import type { Envelope, Range } from '../api';
import { refreshMs } from './load';
import { Choice } from './parts/filters';
import { Icon } from './parts/icons';
import { changed, currentView, go, Link, NO_FILTERS, param, toView, zoomTo } from './parts/location';
import { RangeForm } from './parts/range-form';
import { switchTheme, useTheme } from './parts/theme';
import { clockText, isUtc, rangeText } from './parts/time';

const PRESETS = {
  '15m': '15 minutes',
  '1h': 'hour',
  '6h': '6 hours',
  '24h': '24 hours',
  '7d': '7 days',
  '30d': '30 days',
  '90d': '90 days',
};
const REFRESHES = ['10s', '30s', '1m', '5m'];
const DAY_MS = 86_400_000;

export function Header(): VNode {
  const [view, other] = [currentView(), useTheme() === 'dark' ? 'light' : 'dark'];
  return (
    <header>
      <span class="brand">
        <img src="icon.svg" alt="" width="24" height="24" />
        <span>containerd-collector</span>
      </span>
      <nav aria-label="Views">
        <Link
          href={toView('failures', { ...NO_FILTERS, cluster: param('cluster') })}
          aria-current={view === 'failures' ? 'page' : undefined}
        >
          Failures
        </Link>
        <Link
          href={toView('nodes', { ...NO_FILTERS, cluster: param('cluster') })}
          aria-current={view === 'nodes' ? 'page' : undefined}
        >
          Nodes
        </Link>
      </nav>
      <fieldset class="zones" aria-label="Time zone">
        {Object.entries({ Local: '', UTC: 'utc' }).map(([label, tz]) => (
          <button key={label} type="button" aria-pressed={isUtc() === Boolean(tz)} onClick={() => go(changed({ tz }))}>
            {label}
          </button>
        ))}
      </fieldset>
      <button
        type="button"
        aria-label={`Switch to the ${other} theme`}
        title={`Switch to the ${other} theme`}
        onClick={switchTheme}
      >
        <Icon name="theme" />
      </button>
    </header>
  );
}

function zoomOut({ since, until }: Range): void {
  const end = Math.min(until + (until - since), Math.max(until, Date.now()));
  zoomTo({ since: end - Math.min(3 * (until - since), LONGEST_RANGE_MS), until: end });
}

export function Toolbar({
  answer,
  isLoading,
  reload,
}: {
  answer?: Envelope;
  isLoading: boolean;
  reload(): void;
}): VNode {
  const [isEditing, setEditing] = useState(false);
  const since = param('since') || '24h';
  const preset = !param('until') && Object.hasOwn(PRESETS, since) ? since : 'given';
  const select = useRef<HTMLSelectElement>(null);
  function close(): void {
    setEditing(false);
    select.current?.focus();
  }
  function choose(value: string): void {
    setEditing(value === 'custom');
    if (Object.hasOwn(PRESETS, value)) go(changed({ since: value, until: '' }));
  }
  return (
    <div class="toolbar">
      <select
        ref={select}
        aria-label="Time range"
        value={isEditing ? 'custom' : preset}
        onChange={({ currentTarget }) => choose(currentTarget.value)}
      >
        {Object.entries(PRESETS).map(([value, label]) => (
          <option key={value} value={value}>
            Last {label}
          </option>
        ))}
        {preset === 'given' && (
          <option value="given">
            {param('until')
              ? 'Fixed range'
              : `Since ${printable(since)}${/^[\d.]+[a-z][a-z\d.]*$/.test(since) ? ' ago' : ''}`}
          </option>
        )}
        <option value="custom">Choose times…</option>
      </select>
      {answer && param('until') && (
        <button type="button" aria-label="Zoom out" title="Zoom out" onClick={() => zoomOut(answer)}>
          <Icon name="zoomOut" />
        </button>
      )}
      <span class="range">{answer && rangeText(answer, true)}</span>
      {answer?.source.is_recording && <span class="mark">Demo: a recording of a real node</span>}
      <span class="as-of quiet">{isLoading ? 'Loading…' : answer && `As of ${clockText(answer.asked_at)}`}</span>
      {answer?.is_live === false ? (
        <span class="quiet still">{param('at') ? 'Held while you page' : 'This range has ended'}</span>
      ) : (
        <Choice
          name="refresh"
          label="Refresh by itself"
          none="No refresh"
          value={refreshMs() ? param('refresh') : ''}
          values={REFRESHES}
          labelOf={(each) => `Every ${each.replace(/^\d+$/, '$&s')}`}
        />
      )}
      <button type="button" aria-label="Refresh now" title="Refresh now" onClick={reload}>
        <Icon name="refresh" />
      </button>
      {isEditing && <RangeForm range={answer ?? { since: Date.now() - DAY_MS, until: Date.now() }} close={close} />}
    </div>
  );
}
