/** Two times to type or paste. One that is not touched keeps its instant, which its text cannot tell when the clocks go back. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../../../model/errors';
import { checkLength, parseMoment } from '../../../reports/range';
import type { Range } from '../../api';
import { zoomTo } from './location';
import { isUtc, wallClock } from './time';

const LABELS = { since: 'From', until: 'To' } as const;

export function RangeForm({ range: given, close }: { range: Range; close(): void }): VNode {
  // A refresh must not change a field under the cursor.
  const [range] = useState(given);
  const [refusal, setRefusal] = useState('');

  function timeOf(form: HTMLFormElement, key: keyof Range, now: number): Date {
    const { value, defaultValue } = form.elements.namedItem(key) as HTMLInputElement;
    return value === defaultValue ? new Date(range[key]) : parseMoment(LABELS[key], value, now, !isUtc());
  }

  function onSubmit(event: Event): void {
    event.preventDefault();
    try {
      const [form, now] = [event.currentTarget as HTMLFormElement, Date.now()];
      const [since, until] = [timeOf(form, 'since', now), timeOf(form, 'until', now)];
      if (since >= until) throw new Error('From must be before To');
      checkLength({ since, until });
      zoomTo({ since: since.getTime(), until: until.getTime() });
      close();
    } catch (error) {
      setRefusal(`${messageOf(error).replace(/^./, (first) => first.toUpperCase())}.`);
    }
  }

  const field = (key: keyof Range): VNode => (
    <label>
      {LABELS[key]}
      <input
        type="text"
        required
        autocomplete="off"
        name={key}
        defaultValue={wallClock(range[key]).slice(0, 19).replace('T', ' ')}
      />
    </label>
  );
  return (
    <form class="range-form" onSubmit={onSubmit} onKeyDown={({ key }) => key === 'Escape' && close()}>
      {field('since')}
      {field('until')}
      <button type="submit">Apply</button>
      <button type="button" onClick={close}>
        Cancel
      </button>
      <span class="refusal" role="alert">
        {refusal}
      </span>
    </form>
  );
}
