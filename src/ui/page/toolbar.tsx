/** What stands above every view: the navigation, the range of time, and refreshing. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../model/wording';
import type { Envelope, Range } from '../api';
import { REFRESHES } from './load';
import { Choice } from './parts/filters';
import { Icon } from './parts/icons';
import { changed, currentView, go, Link, NO_FILTERS, param, toView, zoomTo } from './parts/location';
import { switchTheme, useTheme } from './parts/theme';
import { clockText, fromWallClock, isUtc, rangeText, wallClock, zoneName } from './parts/time';

const PRESETS = {
  '15m': '15 minutes',
  '1h': 'hour',
  '6h': '6 hours',
  '24h': '24 hours',
  '7d': '7 days',
  '30d': '30 days',
  '90d': '90 days',
};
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
        <Link href={toView('failures', NO_FILTERS)} aria-current={view === 'failures' ? 'page' : undefined}>
          Failures
        </Link>
        <Link href={toView('nodes', NO_FILTERS)} aria-current={view === 'nodes' ? 'page' : undefined}>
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

function RangeForm({ range, close }: { range: Range; close(): void }): VNode {
  const [texts, setTexts] = useState({
    since: wallClock(range.since).slice(0, 19),
    until: wallClock(Math.ceil(range.until / 1000) * 1000).slice(0, 19),
  });
  function onSubmit(event: Event): void {
    event.preventDefault();
    zoomTo({ since: fromWallClock(texts.since), until: fromWallClock(texts.until) });
    close();
  }
  const field = (key: keyof Range, label: string, min?: string): VNode => (
    <label>
      {label}
      <input
        type="datetime-local"
        step="1"
        required
        min={min}
        max="2261-12-31T00:00"
        value={texts[key]}
        onInput={({ currentTarget }) => setTexts({ ...texts, [key]: currentTarget.value })}
      />
    </label>
  );
  return (
    <form class="range-form" onSubmit={onSubmit}>
      {field('since', 'From')}
      {field('until', 'To', texts.since)}
      <button type="submit">Apply</button>
      <button type="button" onClick={close}>
        Cancel
      </button>
    </form>
  );
}

function zoomOut({ since, until }: Range): void {
  const end = Math.min(until + (until - since), Math.max(until, Date.now()));
  // A second short of the server's limit, for the rounding at each end.
  zoomTo({ since: end - Math.min(3 * (until - since), 90 * DAY_MS - 2000), until: end });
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
  function choose(value: string): void {
    setEditing(value === 'custom');
    if (Object.hasOwn(PRESETS, value)) go(changed({ since: value, until: '' }));
  }
  return (
    <div class="toolbar">
      <select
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
            {param('until') ? 'Fixed range' : `Since ${printable(since)}${/^\d{4}-/.test(since) ? '' : ' ago'}`}
          </option>
        )}
        <option value="custom">Choose times…</option>
      </select>
      {answer && param('until') && (
        <button type="button" aria-label="Zoom out" title="Zoom out" onClick={() => zoomOut(answer)}>
          <Icon name="zoomOut" />
        </button>
      )}
      <span class="range">{answer && `${rangeText(answer)} ${zoneName(answer.until)}`}</span>
      <span class="as-of quiet">{isLoading ? 'Loading…' : answer && `As of ${clockText(answer.asked_at)}`}</span>
      <Choice
        name="refresh"
        label="Refresh by itself"
        none="No refresh"
        values={Object.keys(REFRESHES)}
        labelOf={(each) => `Every ${each}`}
      />
      <button type="button" aria-label="Refresh now" title="Refresh now" onClick={reload}>
        <Icon name="refresh" />
      </button>
      {isEditing && (
        <RangeForm
          key={isUtc()}
          range={answer ?? { since: Date.now() - DAY_MS, until: Date.now() }}
          close={() => setEditing(false)}
        />
      )}
    </div>
  );
}
