/** What Docker knows of a run's end: whether somebody asked for it, and why a start failed. */
import type { RunFacts } from '../../../failures/facts';
import type { End } from '../../../failures/runs';
import { runtimeMessage } from '../../../model/runtime-message';
import { toMillis } from '../../../model/time';
import { isDocker } from '../containers/identity';
import type { DockerClient } from './docker-api';
import type { Ended, RunSource } from './source';

type Docker = Pick<DockerClient, 'wasStopped' | 'startError' | 'restartCount'>;

async function answerOf(
  docker: Docker,
  { container, run, end }: Ended,
  { restart }: RunFacts,
): Promise<Partial<RunFacts>> {
  const { id, runs } = container;
  if (end.unstarted) return { docker: { isAsked: true, startError: runtimeMessage(await docker.startError(id)) } };
  const count = restart && (await docker.restartCount(id));
  // Docker's own restart leaves no event of its stops. The count is about the latest start alone.
  const isStartedAnew = count === 0 && runs.at(-2) === run;
  const stopped = isStartedAnew || (await docker.wasStopped(id, toMillis(end.time)));
  // With live-restore its containers outlive it, and nobody removes one that crashes.
  const stopRequested = stopped === 'closed' ? end.removedAt !== undefined : stopped;
  return { stopRequested, docker: { isAsked: true, isByPolicy: Boolean(count) } };
}

export function dockerSource(docker: Docker): RunSource {
  const answers = new WeakMap<End, Partial<RunFacts>>();
  return {
    facts: ({ container, end }) =>
      isDocker(container.namespace) ? (answers.get(end) ?? { docker: { isAsked: false } }) : undefined,
    ask: async (ended, facts) => void answers.set(ended.end, await answerOf(docker, ended, facts)),
  };
}
