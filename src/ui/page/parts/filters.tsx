/** Controls whose value is a parameter of the URL. */
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { NO_CLUSTER } from '../../../model/names';
import { printable } from '../../../model/wording';
import type { Envelope } from '../../api';
import { lookOf } from './causes';
import { changed, go, Link, param } from './location';
import { Name } from './text';

const TYPING_MS = 400;

interface ChoiceProps {
  readonly name: string;
  readonly label: string;
  /** What no value means. */
  readonly none: string;
  /** By default the parameter's. */
  readonly value?: string;
  readonly values: readonly string[];
  labelOf?(value: string): string;
}

export function Choice({ name, label, none, value = param(name), values, labelOf = printable }: ChoiceProps): VNode {
  return (
    <select
      aria-label={label}
      class={value && 'chosen'}
      value={value}
      onChange={({ currentTarget }) => go(changed({ [name]: currentTarget.value }))}
    >
      <option value="">{none}</option>
      {[...new Set([...values, value])].filter(Boolean).map((each) => (
        <option key={each} value={each}>
          {labelOf(each)}
        </option>
      ))}
    </select>
  );
}

/** Only if there is a choice, or one has been made. */
export function ClusterChoice({ answer }: { answer?: Envelope }): VNode | null {
  const names = answer?.coverage.clusters.map((name) => name || NO_CLUSTER) ?? [];
  return names.length > 1 || param('cluster') ? (
    <Choice name="cluster" label="Cluster" none="All clusters" values={names} />
  ) : null;
}

export function Search({ hint }: { hint: string }): VNode {
  const given = param('search');
  const [text, setText] = useState(given);
  const sent = useRef(given);
  // Only a change from elsewhere, such as Back, may replace what has been typed since.
  useLayoutEffect(() => {
    if (given !== sent.current) setText(given);
    sent.current = given;
  }, [given]);
  useLayoutEffect(() => {
    function send(): void {
      const isRefining = Boolean(sent.current && text);
      sent.current = text;
      go(changed({ search: text }), isRefining);
    }
    const timer = text === sent.current ? undefined : setTimeout(send, TYPING_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return (
    <input
      type="search"
      aria-label="Search"
      placeholder={hint}
      maxLength={1024}
      value={text}
      onInput={({ currentTarget }) => setText(currentTarget.value)}
    />
  );
}

/** Those of the filters that are set, each a link that removes it. */
export function Chips({ names }: { names: readonly string[] }): VNode | null {
  const set = names.filter(param);
  if (set.length === 0) return null;
  return (
    <p class="chips">
      <span class="quiet">Only</span>
      {set.map((name) => (
        <Link key={name} class="chip" href={changed({ [name]: '' })}>
          <span class="unseen">Remove the filter </span>
          {name}: <Name of={name === 'cause' ? lookOf(param(name)).label : param(name)} />
          <span aria-hidden="true"> ×</span>
        </Link>
      ))}
    </p>
  );
}
