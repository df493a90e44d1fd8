import type { RunFacts } from '../../../failures/facts';
import type { End, Run } from '../../../failures/runs';
import type { Container } from '../containers/container';
import type { Event } from '../events/event';

export interface Ended {
  readonly container: Container;
  readonly run: Run;
  readonly end: End;
}

/** Something that knows why runs end. It only reports; what that means is for the rules to say. */
export interface RunSource {
  /** Called with each event of a container, once that is part of its runs. */
  follow?(container: Container, event: Event): void;
  /** What it knows without asking anyone. */
  facts(ended: Ended): Partial<RunFacts> | undefined;
  /** Finds out more, for `facts` to give. It never rejects. */
  ask?(ended: Ended, facts: RunFacts): Promise<void>;
}
