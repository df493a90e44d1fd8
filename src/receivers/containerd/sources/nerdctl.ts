/** nerdctl labels a container before it stops or kills it, so that containerd's restart monitor leaves it alone. */
import type { Container } from '../containers/container';
import { execIdOf } from '../events/event';
import type { RunSource } from './source';

const STOPPED = 'containerd.io/restart.explicitly-stopped';

export function nerdctlSource(): RunSource {
  const stopping = new WeakSet<Container>();
  return {
    follow(container, event) {
      if (event.type === 'ContainerUpdate') {
        if (event.message?.labels?.[STOPPED] === 'true' && container.runs.at(-1)?.exit === 'none')
          stopping.add(container);
        else stopping.delete(container);
      } else if (event.type === 'TaskExit' && !execIdOf(event) && stopping.delete(container)) {
        const end = container.runs.at(-1)?.end;
        if (end) end.stopRequested = true;
      }
    },
    facts: ({ end }) => (end.stopRequested ? { stopRequested: true } : undefined),
  };
}
