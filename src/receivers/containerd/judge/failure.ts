import type { FailurePayload } from '../../../failures/causes';
import { better, errorIn } from '../../../failures/evidence/error';
import { memoryAtKill, peakOf } from '../../../failures/evidence/memory';
import type { Exception, Memory } from '../../../failures/payload';
import { failureRecord } from '../../../failures/record';
import { type End, type Finding, type Kill, lifetimeOf, type Run } from '../../../failures/runs';
import type { EventIds } from '../../../model/event-id';
import type { LogRecord } from '../../../model/record';
import { shortName } from '../../common/resource';
import type { Container } from '../containers/container';
import type { Identity } from '../containers/identity';
import type { Subject } from '../events/record';
import type { LastWords } from '../sources/logs';

export interface Failure {
  readonly finding: Finding;
  readonly container: Container;
  readonly identity: Identity | undefined;
  readonly run: Run;
  /** What the verdict is about: the run's end, or a kill that it survived. */
  readonly subject: End | Kill;
  readonly lastWords: LastWords | undefined;
}

/** The kill that had a part in it. */
function killOf({ finding: { cause }, run, subject }: Failure): Kill | undefined {
  if ('ordinal' in subject) return subject;
  const kills = cause === 'oom_killed' || cause === 'start_failed' ? run.kills?.recent : undefined;
  return kills?.find(({ oom }) => oom?.pid === run.pid) ?? kills?.at(-1);
}

function memoryOf({ finding: { cause }, run, identity }: Failure, kill: Kill | undefined): Memory | undefined {
  if (kill) return memoryAtKill(run, kill, identity?.memoryLimit, cause !== 'oom_survived');
  const peak = peakOf(run, identity?.memoryLimit);
  return peak ? { peak } : undefined;
}

function exceptionOf({ finding, lastWords }: Failure, kill: Kill | undefined): Exception | undefined {
  const termination =
    lastWords?.message ?? (finding.reason || finding.cause === 'start_failed' ? undefined : finding.message);
  const { type, message, isFatal } = better(errorIn(termination), lastWords?.error) ?? {};
  // The kernel strikes at any moment, so what was logged just then is no cause.
  const isByChance = kill && !isFatal && !/memory|heap|alloc/i.test(`${type} ${message}`);
  return (type || message) && !isByChance ? { type, message } : undefined;
}

function payloadOf(failure: Failure): FailurePayload {
  const { finding, identity, run, subject, lastWords } = failure;
  const { cause, reason, basis = [] } = finding;
  const [end, kill] = ['ordinal' in subject ? undefined : subject, killOf(failure)];
  // With a reason, the message is Kubernetes' text for it.
  const own = reason ? undefined : ((cause === 'oom_killed' ? undefined : end?.message) ?? lastWords?.message);
  return {
    cause,
    reason,
    exit_code: end?.status,
    lifetime_ms: end?.notBefore === undefined ? lifetimeOf(run, subject.time) : undefined,
    restart_count: identity?.restartCount,
    memory_limit: identity?.memoryLimit,
    oom: kill?.oom,
    memory: memoryOf(failure, kill),
    exception: exceptionOf(failure, kill),
    message: own ?? finding.message,
    log: lastWords?.log,
    no_log: lastWords && !lastWords.log ? true : undefined,
    evidence: [...new Set([...subject.sources, ...(kill?.sources ?? []), ...basis])],
  };
}

/** The id does not depend on the cause, so a verdict that is reached again after a crash has the id that it had. */
export function recordOf(failure: Failure, { resource, pod }: Subject, idOf: EventIds): LogRecord {
  const { container, identity, subject } = failure;
  const [{ namespace }, { time }] = [container, subject];
  const known = ['failure', namespace, container.id, `${time}`, 'ordinal' in subject ? subject.ordinal : 0];
  const id = idOf(Buffer.from(JSON.stringify(known)));
  return failureRecord({ id, time, namespace, resource, pod }, shortName(container.id, identity), payloadOf(failure));
}
