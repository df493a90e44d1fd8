/** A workload's failures over its revisions, images or nodes, beside those where it ran without any. */
import type { VNode } from 'preact';
import { counted } from '../../../model/wording';
import type { Spread } from '../../api';
import { Card } from '../parts/layout';
import { changed, Link, param } from '../parts/location';
import { Name, numberText } from '../parts/text';

/** One that has this share of the failures stands out, if there are others. */
const STANDS_OUT = 0.8;

interface SpreadProps {
  readonly noun: 'revision' | 'image' | 'node';
  readonly title: string;
  readonly spread: Spread;
  readonly total: number;
}

const none = (): string => (param('cause') ? 'none that match' : 'none');

function restText({ top, failing, unsought, sound }: Spread): string {
  const shown = top.filter(({ failures }) => failures > 0).length;
  const [withSome, withNone] = [failing - shown, sound - (top.length - shown)];
  const parts = [
    withSome > 0 && `${numberText(withSome)} more with failures`,
    unsought > 0 && `${numberText(unsought)} more with failures that the search leaves out`,
    withNone > 0 && `${numberText(withNone)} more with ${none()}`,
  ];
  return parts.filter(Boolean).join(', and ');
}

export function SpreadCard({ noun, title, spread, total }: SpreadProps): VNode {
  const all = spread.failing + spread.unsought + spread.sound;
  const worst = spread.top[0]?.failures ?? 0;
  const standsOut = all > 1 && spread.unsought === 0 && total > 1 && worst >= STANDS_OUT * total;
  const share = (failures: number): number => Math.min(100, (100 * failures) / total);
  const aside = standsOut ? (
    <span class="mark strong">{`${Math.floor(share(worst))}% on one ${noun} of ${numberText(all)}`}</span>
  ) : (
    all > 0 && <small>{counted(all, noun)}</small>
  );
  return (
    <Card title={title} aside={aside}>
      {all === 0 && <p class="body quiet">Its failures name no {noun}.</p>}
      <ul class="spread">
        {spread.top.map(({ value, failures }) => (
          <li key={value}>
            {noun === 'node' && failures > 0 && !param('node') ? (
              <Link href={changed({ node: value })}>
                <Name of={value} />
              </Link>
            ) : (
              <Name of={value} />
            )}
            {failures > 0 ? <b>{numberText(failures)}</b> : <span class="quiet">{none()}</span>}
            <span class={`meter ${standsOut ? '' : 'even'}`} aria-hidden="true">
              <span style={{ width: `${share(failures)}%` }} />
            </span>
          </li>
        ))}
        {restText(spread) && <li class="quiet">{restText(spread)}</li>}
      </ul>
    </Card>
  );
}
