/** Tells what no node sees: pods with no node, Jobs' deadlines, pods that could not be created, and nodes that come and go. */

import { join } from 'node:path';
import { LASTING } from '../../failures/timing';
import { apiClient } from '../../kubernetes/client';
import type { AccessConfig } from '../../kubernetes/config';
import { type Follower, follow } from '../../kubernetes/follow';
import { loginOf } from '../../kubernetes/login';
import { Lookups } from '../../kubernetes/lookups';
import type { Receiver, ReceiverContext } from '../../model/components';
import { eventIdsFor } from '../../model/event-id';
import { Res, RUNTIME } from '../../model/names';
import type { PodRequest } from '../../model/pod';
import type { Attributes, LogRecord } from '../../model/record';
import { stateDirOf } from '../../storage/files';
import { type Health, type SourceHealth, trackHealth, trackSource } from '../../telemetry/health';
import { createLog, throttled } from '../../telemetry/log';
import { gauge } from '../../telemetry/metrics';
import { startCounting } from '../common/failure-metrics';
import { startHeartbeats } from '../common/heartbeat';
import { podReader } from '../common/pod-details';
import { isLasting } from '../common/spells';
import { StartingPods } from '../common/starting';
import { Teller } from '../common/teller';
import { Coverage } from './coverage';
import { cutNode, type Node, Nodes } from './nodes';
import { cutJob, type Troubled } from './owners';
import { type Owner, ownerIn, Refusals } from './refusals';
import { Unscheduled } from './unscheduled';

/** An empty node id says that a record is of no node, also where a processor adds the host that we run on. */
const RESOURCE: Attributes = new Map([
  [Res.serviceName, RUNTIME],
  [Res.nodeId, ''],
]);
const ORIGIN = { idOf: eventIdsFor(''), resource: () => RESOURCE };
const LOOKUP_RATE = { burst: 100, everyMs: 200 } as const;
/** Events have no cache in the API server, and so no bookmarks. Their watch is silent until its own end. */
const EVENTS_IDLE_MS = 3_700_000;
/** A round can have thousands, which would else all be in memory together. */
const RECORDS_AT_ONCE = 100;

type Watch<T> = Omit<Follower<T>, 'onState' | 'warn'> & { onLive?(): void };

export class ClusterReceiver implements Receiver {
  private readonly stopping = new AbortController();
  private readonly warn: (message: string) => void;
  private readonly teller: Teller;
  private readonly coverage: Coverage;
  private readonly nodes: Nodes;
  /** For each watch that does not work, why. It is empty until the watch's first try has ended. */
  private readonly problems = new Map<object, string>();
  private readonly cleanUps: (() => void)[] = [];
  private readonly unscheduled = new Unscheduled();
  private readonly starting = new StartingPods();

  constructor(
    private readonly config: AccessConfig & { readonly heartbeat_interval: number },
    private readonly context: ReceiverContext,
  ) {
    const { id, dataDir } = context;
    const [dir, warn] = [stateDirOf(dataDir, id), throttled(createLog(id).warn)];
    // The queue tells of a disk that fails, and has the records or their loss all the same.
    const sync = (): Promise<void> => context.sync().catch(() => {});
    async function send(records: Iterable<LogRecord>): Promise<void> {
      let count = 0;
      for (const record of records) {
        context.emit(record);
        if (++count % RECORDS_AT_ONCE === 0) await sync();
      }
      await sync();
    }
    this.warn = warn;
    this.teller = new Teller({
      ...ORIGIN,
      id,
      node: '',
      path: join(dir, 'spells'),
      stuckAfterMs: config.stuck_after,
      send,
      warn,
    });
    this.coverage = new Coverage(join(dir, 'coverage'), {
      resource: RESOURCE,
      send,
      warn,
      nodes: () => this.nodes.all,
    });
    this.nodes = new Nodes(this.coverage.savedNodes, ORIGIN, (record) => this.coverage.add(record));
  }

  nodeResource(): Attributes {
    return RESOURCE;
  }

  tellOfPods(request: PodRequest | undefined): void {
    this.unscheduled.reader = request && podReader(request, this.warn);
  }

  /** Does not wait for its lists. They miss nothing by being late, and the heap is tuned only after the start. */
  async start(): Promise<void> {
    const [{ id }, { signal }] = [this.context, this.stopping];
    const api = apiClient(() => loginOf(this.config), signal);
    const [health, owners] = [trackHealth('receiver', id), trackSource(`${id}/owners`, true)];
    const lookups = new Lookups(api, LOOKUP_RATE, signal, (problem) => tellOfLookup(owners, problem));
    const refusals = new Refusals(lookups, (owner) => this.update(owner, true), this.config.stuck_after);
    const withdraw = gauge('containerd_collector_subscribed', { receiver: id }, () => Number(this.problems.size === 0));
    this.cleanUps.push(withdraw, health.close, owners.close, () => refusals.stop());
    startCounting(id);
    this.teller.start();
    for (const watch of this.watches(refusals)) {
      this.problems.set(watch, '');
      const onState = (problem?: string): void => this.setState(watch, problem, health);
      void follow(api, { ...watch, onState, warn: this.warn }, signal);
    }
    const heartbeats = startHeartbeats({
      ...ORIGIN,
      intervalMs: this.config.heartbeat_interval,
      pulse: () => ({
        sources: { kubernetes: [...this.problems.values()].some(Boolean) ? 'failing' : 'ok' },
        judgedUntil: this.problems.size === 0 ? refusals.knownUntil : undefined,
      }),
      starting: (after) => this.starting.list(after),
      emit: (record) => this.context.emit(record),
    });
    this.cleanUps.push(heartbeats.stop);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    for (const cleanUp of this.cleanUps) cleanUp();
    await this.teller.stop();
    await this.coverage.stop();
  }

  private update({ uid, who, troubles }: Troubled, isListed: boolean): void {
    this.teller.update(uid, who, troubles, isListed);
    const waits = troubles.find(isLasting);
    if (waits) this.starting.add(uid, who, waits.since);
    else this.starting.settle(uid, false);
  }

  private watches(refusals: Refusals): Watch<unknown>[] {
    const { nodes, unscheduled } = this;
    const told = {
      put: (object: Troubled, isListed: boolean) => this.update(object, isListed),
      remove: (uid: string) => this.update({ uid, who: {}, troubles: [] }, false),
    };
    const pods: Watch<Troubled> = {
      ...told,
      collection: { path: '/api/v1/pods', fieldSelector: 'spec.nodeName=' },
      cut: (json) => unscheduled.cut(json),
      remove(uid) {
        unscheduled.forget(uid);
        told.remove(uid);
      },
    };
    const jobs: Watch<Troubled> = { ...told, collection: { path: '/apis/batch/v1/jobs' }, cut: cutJob };
    const events: Watch<Owner> = {
      collection: { path: '/api/v1/events', fieldSelector: 'reason=FailedCreate' },
      idleMs: EVENTS_IDLE_MS,
      cut: ownerIn,
      put: (owner) => refusals.add(owner),
      remove: () => {},
    };
    const machines: Watch<Node> = {
      collection: { path: '/api/v1/nodes', isPartial: true },
      cut: cutNode,
      put: (node) => nodes.put(node),
      remove: (uid) => nodes.remove(uid),
      onLive: () => nodes.listed(),
    };
    return [pods, jobs, events, machines];
  }

  private setState(watch: Watch<unknown>, problem: string | undefined, health: Health): void {
    if (problem) this.problems.set(watch, problem);
    else this.problems.delete(watch);
    if (problem) {
      health.fail('degraded', `cannot watch ${watch.collection.path} at the API server: ${problem}`);
      this.coverage.lost();
    } else watch.onLive?.();
    // A watch that we are not allowed must not silence the others.
    if (watch.collection.path.endsWith('/pods')) {
      if (problem) this.teller.pause();
      else this.teller.resume(2 * LASTING.lookAgain);
    }
    if (this.problems.size > 0) return;
    health.ok('the API server answers again');
    this.coverage.covered();
  }
}

function tellOfLookup(health: SourceHealth, problem: string | undefined): void {
  if (problem) health.fail(`cannot look at an owner whose pods are refused: ${problem}`);
  else health.ok();
}
