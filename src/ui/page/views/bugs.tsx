/** A workload's distinct bugs. Each is a link that lists only its failures. */
import type { VNode } from 'preact';
import type { Story } from '../../server/views/workload';
import { CauseLabel, NewMark } from '../parts/causes';
import { Card } from '../parts/layout';
import { changed, Link } from '../parts/location';
import { Name, numberText } from '../parts/text';
import { timeText } from '../parts/time';

export function Bugs({ story: { bugs, more_bugs } }: { story: Story }): VNode {
  return (
    <Card title="Distinct bugs" aside={<small>Choose one to see only its failures.</small>}>
      <ul class="bugs body">
        {bugs.map(({ fingerprint, error, container, cause, failures, first_seen, revisions, new: mark }) => (
          <li key={`${container} ${cause} ${fingerprint}`}>
            {error ? (
              <Link href={changed({ search: fingerprint })}>
                <code>
                  <Name of={error} />
                </code>
              </Link>
            ) : (
              <span class="quiet">No error was found.</span>
            )}{' '}
            <NewMark of={mark} />
            <div>
              <CauseLabel cause={cause} count={failures} />
              <small>
                {container && ' in '}
                <Name of={container} />, first seen {timeText(first_seen)}
                {revisions.length > 0 && (
                  <Name of={`, revision${revisions.length > 1 ? 's' : ''} ${revisions.join(', ')}`} />
                )}
              </small>
            </div>
          </li>
        ))}
        {more_bugs > 0 && <li class="quiet">{numberText(more_bugs)} rarer ones are not listed.</li>}
      </ul>
    </Card>
  );
}
