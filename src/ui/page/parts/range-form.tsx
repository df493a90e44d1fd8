/** Two times to type. One that is not touched keeps its instant, which its text cannot tell when the clocks go back. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Range } from '../../api';
import { zoomTo } from './location';
import { fromWallClock, isUtc, wallClock } from './time';

interface Edit {
  readonly text: string;
  readonly time: number;
  readonly wasUtc: boolean;
}

export function RangeForm({ range, close }: { range: Range; close(): void }): VNode {
  const [edits, setEdits] = useState<Partial<Record<keyof Range, Edit>>>({});
  const timeOf = (key: keyof Range): number => edits[key]?.time || range[key];

  function textOf(key: keyof Range): string {
    const edit = edits[key];
    return edit?.wasUtc === isUtc() ? edit.text : wallClock(timeOf(key)).slice(0, 19);
  }

  function onSubmit(event: Event): void {
    event.preventDefault();
    zoomTo({ since: timeOf('since'), until: timeOf('until') });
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
        value={textOf(key)}
        onInput={({ currentTarget: { value: text } }) =>
          setEdits({ ...edits, [key]: { text, time: fromWallClock(text), wasUtc: isUtc() } })
        }
      />
    </label>
  );
  return (
    <form class="range-form" onSubmit={onSubmit} onKeyDown={({ key }) => key === 'Escape' && close()}>
      {field('since', 'From')}
      {field('until', 'To', timeOf('until') < timeOf('since') ? textOf('since') : undefined)}
      <button type="submit">Apply</button>
      <button type="button" onClick={close}>
        Cancel
      </button>
    </form>
  );
}
