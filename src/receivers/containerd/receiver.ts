import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Receiver, ReceiverContext } from '../../model/components';
import { messageOf } from '../../model/errors';
import { gapRecord } from '../../model/gap';
import type { Attributes } from '../../model/record';
import { now } from '../../model/time';
import { fileNameOf, makePrivateDir } from '../../storage/files';
import { type Health, trackHealth } from '../../telemetry/health';
import { createLog, type Log, throttled } from '../../telemetry/log';
import { counter, gauge } from '../../telemetry/metrics';
import type { ReceiverConfig } from './config';
import { Coverage } from './coverage';
import { Daemon } from './daemon';
import { Intake, nodeResource } from './intake';
import { LOOKUP_DEADLINE_MS } from './lookups';
import { type Selection, select } from './selection';
import { findSocket, type Socket, socketProblem } from './socket';
import { PROBE_DEADLINE_MS, Subscription } from './subscription';
import { settleTime, unlessAborted, watch } from './watch';

const RECONNECT_MS = { first: 50, max: 2000 } as const;
/** A subscription that lasted this long earns an immediate reconnection. */
const STEADY_MS = 1000;
const STOP_WAIT_MS = 1000;

/** Keeps exactly one subscription open, and accounts for every moment without one. */
export class ContainerdReceiver implements Receiver {
  private readonly selection: Selection;
  private readonly coverage: Coverage;
  private readonly intake: Intake;
  private readonly dir: string;
  private readonly log: Log;
  private readonly warn: (message: string) => void;
  private readonly stopping = new AbortController();
  private health: Health | undefined;
  private socket: Socket | undefined;
  private daemon: Daemon | undefined;
  private subscribed = false;
  private mayInfer: boolean;
  private running: Promise<void> | undefined;

  constructor(
    private readonly config: ReceiverConfig,
    private readonly context: ReceiverContext,
  ) {
    this.dir = join(context.dataDir, 'state', fileNameOf(context.id));
    this.log = createLog(context.id);
    this.warn = throttled(this.log.warn);
    this.selection = select(config.namespaces, config.topics);
    this.coverage = new Coverage(join(this.dir, 'coverage'));
    this.intake = new Intake(
      context,
      config.node_id,
      join(this.dir, 'containers'),
      this.selection,
      async (namespace, id) => {
        if (!this.daemon) throw new Error('not connected');
        return this.daemon.container(namespace, id, LOOKUP_DEADLINE_MS);
      },
    );
    this.mayInfer = this.intake.journal.state === 'whole';
    if (this.coverage.wasLost)
      this.log.warn(`the state in ${this.dir} is damaged, so the time before this start is not reported as a gap`);
    else if (this.intake.journal.state === 'damaged')
      this.log.warn(`the state in ${this.dir} is damaged, so no events are inferred this time`);
    makePrivateDir(this.dir);
  }

  nodeResource(): Attributes {
    return this.intake.node;
  }

  start(): Promise<void> {
    this.health = trackHealth('receiver', this.context.id);
    return new Promise((tried) => {
      this.running = this.run(tried);
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
    this.health?.close();
    this.intake.journal.close();
    this.coverage.close();
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async run(tried: () => void): Promise<void> {
    const withdraw = gauge('containerd_collector_subscribed', { receiver: this.context.id }, () =>
      Number(this.subscribed),
    );
    for (let wait = 0; !this.stopped; ) {
      const began = performance.now();
      const subscribed = await this.connect(tried).catch((error) => this.health?.fail('degraded', messageOf(error)));
      tried();
      this.daemon?.close();
      this.daemon = undefined;
      const steady = subscribed && performance.now() - began > STEADY_MS;
      wait = steady ? 0 : Math.min(Math.max(wait * 2, RECONNECT_MS.first), RECONNECT_MS.max);
      await sleep(wait * (1 - Math.random() / 4), undefined, { signal: this.stopping.signal }).catch(() => {});
    }
    withdraw();
  }

  /** One connection, from dial to end. True if it got as far as a subscription. */
  private async connect(onSubscribed: () => void): Promise<boolean> {
    const { coverage, intake } = this;
    // Found once: while one daemon restarts, we must not wander off to another.
    this.socket ??= await findSocket(this.config.endpoint, process.env.CONTAINERD_ADDRESS);
    const { path, origin } = this.socket;
    const problem = await socketProblem(path);
    if (problem) this.health?.fail(problem.denied ? 'blocked' : 'degraded', problem.message);
    if (problem) return false;
    const daemon = new Daemon(path);
    this.daemon = daemon;
    const version = await unlessAborted(daemon.version(PROBE_DEADLINE_MS), [this.stopping.signal]).catch((error) => {
      throw new Error(`${path} does not answer as containerd: ${messageOf(error).replace(/,.*/s, '')}`);
    });
    if (version === undefined) return false;
    intake.node = nodeResource(this.config.node_id, version);

    const asked = now();
    const reconciler = intake.resume({
      since: this.mayInfer ? (coverage.reconcileFrom ?? coverage.until) : undefined,
      until: asked,
    });
    // The file must be ready for the first event's change.
    intake.openJournal();
    const subscription = new Subscription(daemon, this.selection.filters, (bytes) => intake.receive(bytes));
    try {
      // Subscribe sends nothing until there is an event, so a later call's answer is our evidence that it is in place.
      await daemon.version(PROBE_DEADLINE_MS);
      if (subscription.ending && !subscription.hasReceived) throw new Error(subscription.ending.detail);
    } catch (error) {
      subscription.end({ reason: 'daemon_unavailable', detail: messageOf(error) });
      intake.tracker.lookups.abandonAll();
      throw new Error(`cannot subscribe at ${path}: ${messageOf(error)}`);
    }

    const gap = coverage.subscribed(now());
    if (!this.mayInfer) coverage.reconcileFrom = undefined;
    if (gap) {
      const record = gapRecord(intake.node, gap);
      intake.output(record);
      counter('containerd_collector_gaps_total', { reason: gap.reason }).value++;
      this.log.warn(record.body);
    }
    await this.checkpoint(true);
    this.subscribed = true;
    this.health?.ok();
    this.log.info(`subscribed to containerd ${version} at ${path} (${origin})`);
    onSubscribed();
    try {
      await watch({
        daemon,
        subscription,
        reconciler,
        selection: this.selection,
        lookups: intake.tracker.lookups,
        settleMs: settleTime(gap, path),
        stopping: this.stopping.signal,
        log: { debug: this.log.debug, warn: this.warn },
        checkpoint: () => this.checkpoint(false),
        covered: (until, reconciled) => {
          if (reconciled) coverage.reconcileFrom = undefined;
          this.mayInfer = true;
          coverage.extend(until);
        },
      });
    } finally {
      await this.finish(subscription);
    }
    return true;
  }

  private async finish(subscription: Subscription): Promise<void> {
    const { lookups } = this.intake.tracker;
    const readUntil = subscription.ending ? subscription.readUntil : await subscription.probe(STOP_WAIT_MS, 1);
    const { reason, detail } = subscription.end({ reason: 'collector_restart', detail: '' });
    this.subscribed = false;
    if (!this.stopped) this.health?.fail('degraded', `lost containerd: ${detail}; reconnecting`);
    const deadline = performance.now() + STOP_WAIT_MS;
    while (this.stopped && !lookups.idle && performance.now() < deadline) await sleep(10);
    lookups.abandonAll();
    this.coverage.extend(readUntil);
    this.coverage.ended(reason);
    await this.checkpoint(this.stopped);
  }

  private async checkpoint(sync: boolean): Promise<void> {
    await this.coverage
      .save(() => this.intake.sync(), sync)
      .catch((error) => this.warn(`cannot save the state in ${this.dir}: ${messageOf(error)}`));
  }
}
