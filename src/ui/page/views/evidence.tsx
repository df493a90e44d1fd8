/** One failure, and all that is known of it. */
import type { ComponentChildren, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { describeFailure, type FailurePayload, isProbable, lacksLogLines } from '../../../failures/causes';
import { explainStatus, formatBytes } from '../../../failures/payload';
import { duration } from '../../../model/wording';
import type { Envelope, Failure } from '../../api';
import { hasCurve, MemoryChart } from '../charts/memory-chart';
import { CauseLabel, StateMark } from '../parts/causes';
import { Link, toView } from '../parts/location';
import { fullName } from '../parts/subject';
import { Lines, Name, Prose, shortId } from '../parts/text';
import { Time } from '../parts/time';

const ERROR_SHOWN = 80;

const SOURCES = new Map([
  ['events', "containerd's events"],
  ['kernel_log', "the kernel's log"],
  ['cgroup', "the cgroup's counters"],
  ['cri', 'CRI'],
  ['docker', 'Docker'],
  ['kubernetes', "Kubernetes' API server"],
  ['timing', 'timing alone, so the cause is only probable'],
]);

function Victim({ payload: { oom, memory_limit } }: { payload: FailurePayload }): VNode {
  if (!oom?.process)
    return (
      <span class="quiet">
        <Prose of="Not known. Naming it takes the kernel's log, which is the receiver's `kernel_log`." />
      </span>
    );
  const { process, pid, rss, scope } = oom;
  const limit = scope === 'parent' ? oom.limit : memory_limit;
  const whose = scope === 'parent' ? "its parent cgroup's" : "the container's";
  return (
    <>
      <b>
        <Name of={process} />
      </b>
      {pid !== undefined && `, pid ${pid}`}
      {rss !== undefined && `, using ${formatBytes(rss)}`}
      {rss !== undefined && limit ? (
        <>
          {` of ${whose} ${formatBytes(limit)} limit`}
          <span class="meter" aria-hidden="true">
            <span style={{ width: `${Math.min(100, (100 * rss) / limit)}%` }} />
          </span>
        </>
      ) : null}
    </>
  );
}

function factsOf(failure: Failure, answer: Envelope): Record<string, ComponentChildren> {
  const { payload, pod, cluster, namespace, container_id, node, image, revision } = failure;
  const { cause, exit_code, lifetime_ms, restart_count, memory_limit, memory, exception, message, log, evidence } =
    payload;
  const run = [
    lifetime_ms !== undefined && `after ${duration(lifetime_ms)}`,
    restart_count !== undefined && `restart ${restart_count}`,
    memory_limit !== undefined && `memory limit ${formatBytes(memory_limit)}`,
    memory && `peak ${formatBytes(memory.peak)}`,
  ];
  const noLog = payload.no_log
    ? 'It printed nothing, or its log could not be read.'
    : pod &&
      lacksLogLines(payload) &&
      'They are off. For them and the error, set `failure_log_lines: 20` (in the chart, `failureLogLines`).';
  return {
    Error: exception?.message && <Lines of={exception.message} />,
    Memory: hasCurve(payload) && <MemoryChart of={payload} />,
    Victim: cause.startsWith('oom') && <Victim payload={payload} />,
    'Exit code': exit_code !== undefined && (
      <>
        <b>{exit_code}</b> ·{' '}
        {cause === 'start_failed' ? "the runtime's, since the program never ran" : explainStatus(exit_code)}
      </>
    ),
    Message: message && <Lines of={message} />,
    'Last lines': log ? (
      <Lines class="log" of={log} />
    ) : (
      noLog && (
        <span class="quiet">
          <Prose of={noLog} />
        </span>
      )
    ),
    Run: run.filter(Boolean).join(' · '),
    [pod ? 'Pod' : 'Container']: (pod || container_id) && (
      <>
        <Link href={toView('pod', { name: pod ? fullName(answer, cluster, namespace, pod) : container_id })}>
          <Name of={pod || shortId(container_id)} />
        </Link>
        {node && ' on '}
        <Name of={node} />
      </>
    ),
    Image: image && <Name of={`${image}${revision && `, revision ${revision}`}`} />,
    'Known from': evidence.length > 0 && (
      <Name of={evidence.map((source) => SOURCES.get(source) ?? source).join(', ')} />
    ),
  };
}

export function Evidence({ failure, answer, isOpen }: { failure: Failure; answer: Envelope; isOpen: boolean }): VNode {
  // A refresh must not close what someone is reading.
  const open = useRef(false);
  open.current ||= isOpen;
  const { payload, container, workload, pod, container_id } = failure;
  const error = payload.exception?.message;
  const what = `${isProbable(payload) ? 'probably ' : ''}${describeFailure({ ...payload, message: undefined })}`;
  return (
    <details class="failure" open={open.current}>
      <summary>
        <Time at={failure.time} />
        <CauseLabel cause={payload.cause} />
        <span class="said">
          <Name
            of={`${container || workload} ${what}${error ? `: ${[...error].slice(0, ERROR_SHOWN).join('')}` : ''}`}
          />
          <StateMark state={failure.state} />
        </span>
        <span class="where quiet">
          <Name of={pod || shortId(container_id)} />
        </span>
      </summary>
      <dl class="facts">
        {Object.entries(factsOf(failure, answer))
          .filter(([, value]) => value)
          .map(([label, value]) => (
            <div key={label}>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </div>
          ))}
      </dl>
    </details>
  );
}
