import { setTimeout as sleep } from 'node:timers/promises';
import type { ManagedQueue } from '../delivery/queue/managed-queue';
import { combineBatching } from '../delivery/sending/batching';
import { Sender } from '../delivery/sending/sender';
import type { Exporter, Processor, Receiver } from '../model/components';
import { type Gap, gapRecord } from '../model/gap';
import { Res } from '../model/names';
import { unionOf } from '../model/pod';
import type { LogRecord } from '../model/record';
import { onStoredLoss } from '../model/stored-losses';
import { asText } from '../model/values';
import { makePrivateDir } from '../storage/files';
import { configureLog, createLog, hideSecret } from '../telemetry/log';
import { counter } from '../telemetry/metrics';
import { queueDirOf, rootsOf, storageOf } from './data-dir';
import { Extensions } from './extensions';
import { OpenQueues } from './open-queues';
import { Pipeline } from './pipeline';
import { backEndsOf, givenKeysOf, inUse, type Plan, type Planned } from './plan';

/** Events are missed until we subscribe, while a queue can wait. So at a start the senders hold back for this long at most. */
const HEAD_START_MS = 1000;

const log = createLog('service');

interface RunningExporter {
  readonly planned: Planned<'exporters'>;
  readonly managed: ManagedQueue;
  readonly exporter: Exporter;
  sender?: Sender;
}

/** What one config makes, apart from what outlives it: receivers, queues and extensions. */
interface Generation {
  readonly plan: Plan;
  readonly processors: Processor[];
  readonly exporters: RunningExporter[];
  readonly pipelines: Pipeline[];
}

interface RunningReceiver {
  readonly receiver: Receiver;
  readonly settings: string;
  pipelines: readonly Pipeline[];
}

function startSender(running: RunningExporter, pipelines: readonly Pipeline[]): void {
  const {
    managed,
    exporter,
    planned: { config },
  } = running;
  const settings = pipelines
    .filter(({ queues }) => queues.includes(managed))
    .map(({ batching }) => (exporter.takesUrgently ? [] : batching));
  running.sender = new Sender(managed, exporter, config, combineBatching(settings, config.sending_queue));
}

/** The running collector. Its methods must be called one at a time. */
export class Service {
  private readonly queues = new OpenQueues();
  private readonly extensions: Extensions;
  private readonly receivers = new Map<string, RunningReceiver>();
  private current: Generation | undefined;

  constructor(
    private readonly dataDir: string,
    /** How long a stop may go on sending, and a reload wait for a request in flight. */
    private readonly deadlineMs: number,
  ) {
    this.extensions = new Extensions(dataDir);
  }

  /** Starts the plan, or moves to it. If it cannot be built, this throws, and what was running runs on. */
  async apply(plan: Plan): Promise<void> {
    const old = this.current;
    for (const secret of plan.secrets) hideSecret(secret);
    if (!old) configureLog(plan.service.telemetry.logs);
    const next: Generation = { plan, processors: [], exporters: [], pipelines: [] };
    const added = new Map<string, RunningReceiver>();
    try {
      await this.build(next);
      for (const planned of inUse(plan, 'receivers'))
        if (!this.keeps(planned)) added.set(planned.id, await this.createReceiver(planned));
    } catch (error) {
      await this.stopGeneration(next);
      await this.queues.closeExcept(old?.exporters.map(({ managed }) => managed) ?? []);
      await this.extensions.match(old?.plan);
      throw error;
    }
    configureLog(plan.service.telemetry.logs);
    for (const notice of plan.notices) log.warn(notice);

    await this.replaceChangedReceivers(plan, added);
    this.current = next;
    this.route(next);
    const tries = [...added.values()].map(({ receiver }) => receiver.start());
    if (!old) await Promise.race([Promise.all(tries), sleep(HEAD_START_MS, undefined, { ref: false })]);

    // Records go on reaching the queues while the senders change over.
    const kept = next.exporters.map(({ managed }) => managed);
    for (const running of next.exporters)
      if (!old?.exporters.some(({ managed }) => managed === running.managed)) startSender(running, next.pipelines);
    if (old) await this.stopGeneration(old, next);
    await this.queues.closeExcept(kept);
    this.queues.warnOfOrphans(rootsOf(plan, this.dataDir));
  }

  /** Upstream first, so that the last records are sent too. What is not sent in time stays in the queues. */
  async stop(): Promise<void> {
    await Promise.all([...this.receivers.values()].map(({ receiver }) => receiver.stop()));
    if (this.current) await this.stopGeneration(this.current);
    for (const { managed } of this.current?.exporters ?? []) {
      if (managed.queue.depth > 0)
        log.info(
          `${managed.queue.depth} record(s) for ${managed.id} stay on disk, and will be sent after the next start`,
        );
    }
    await this.queues.closeExcept([]);
    await this.extensions.match(undefined);
    this.queues.unlock();
  }

  private async build({ plan, processors, exporters, pipelines }: Generation): Promise<void> {
    const { dataDir } = this;
    makePrivateDir(dataDir);
    await this.queues.lock(dataDir);
    await this.extensions.match(plan);
    for (const root of rootsOf(plan, dataDir)) await this.queues.lock(root);
    for (const planned of inUse(plan, 'exporters').flatMap(backEndsOf)) {
      const { id, definition, config } = planned;
      const managed = this.queues.get(id, queueDirOf(plan, planned, dataDir));
      const authenticate = this.extensions.authenticatorOf(plan, planned);
      const exporter = await definition.create(config, { id, dataDir, givenKeys: givenKeysOf(planned), authenticate });
      exporters.push({ planned, managed, exporter });
    }
    for (const pipeline of Object.values(plan.service.pipelines)) {
      const steps: [string, Processor][] = [];
      for (const id of pipeline.processors) {
        const { definition, config } = plan.processors.get(id) as Planned<'processors'>;
        const processor = await definition.create(config, { id, dataDir });
        processors.push(processor);
        steps.push([id, processor]);
      }
      const queues = exporters
        .filter(({ planned }) => pipeline.exporters.some((id) => plan.exporters.get(id)?.entry === planned.entry))
        .map(({ managed }) => managed);
      pipelines.push(new Pipeline(pipeline.receivers, steps, queues));
    }
  }

  private async createReceiver(planned: Planned<'receivers'>): Promise<RunningReceiver> {
    const { id, definition, config } = planned;
    const accepted = counter('otelcol_receiver_accepted_log_records', { receiver: id });
    const refused = counter('otelcol_receiver_refused_log_records', { receiver: id });
    const receiver = await definition.create(config, {
      id,
      dataDir: this.dataDir,
      sync: () => this.queues.sync(),
      emit(record) {
        let taken = true;
        for (const pipeline of running.pipelines) taken = pipeline.consume(record) && taken;
        (taken ? accepted : refused).value++;
      },
    });
    const running: RunningReceiver = { receiver, settings: JSON.stringify(config), pipelines: [] };
    return running;
  }

  /** A receiver whose own settings are the same keeps its subscription. */
  private keeps({ id, config }: Planned<'receivers'>): boolean {
    return this.receivers.get(id)?.settings === JSON.stringify(config);
  }

  private async replaceChangedReceivers(plan: Plan, added: Map<string, RunningReceiver>): Promise<void> {
    for (const [id, { receiver }] of this.receivers) {
      const planned = inUse(plan, 'receivers').find((candidate) => candidate.id === id);
      if (planned && this.keeps(planned)) continue;
      await receiver.stop();
      this.receivers.delete(id);
      // Made again, to read the state that the old one has just saved. Failing that, the first has it from a moment ago.
      const fresh = planned && (await this.createReceiver(planned).catch(() => undefined));
      if (fresh) added.set(id, fresh);
    }
    for (const [id, running] of added) this.receivers.set(id, running);
  }

  private route({ plan, exporters, pipelines }: Generation): void {
    for (const [id, running] of this.receivers) {
      running.pipelines = pipelines.filter(({ receivers }) => receivers.includes(id));
      running.receiver.tellOfPods(unionOf(running.pipelines.flatMap(({ podRequests }) => podRequests)));
    }
    for (const { managed, planned, exporter } of exporters) {
      const pipeline = pipelines.find(({ queues }) => queues.includes(managed)) as Pipeline;
      const { receiver } = this.receivers.get(pipeline.receivers[0] ?? '') as RunningReceiver;
      const config = { ...planned.config.sending_queue, ...(storageOf(plan, planned)?.fsync && { sync_interval: 0 }) };
      managed.passTo(asText(receiver.nodeResource().get(Res.hostName)));
      const recordOf = (gap: Gap): LogRecord => pipeline.edit(gapRecord(receiver.nodeResource(), gap));
      managed.keepsBodies = !exporter.ignoresBody;
      managed.takes = exporter.takesUrgently;
      managed.configure(config, recordOf);
      onStoredLoss(planned.id, (gap) => managed.append(recordOf(gap)));
    }
  }

  /** Each queue passes to its exporter in `next` as soon as its old sender has stopped. One with none there is drained. */
  private async stopGeneration({ exporters, processors }: Generation, next?: Generation): Promise<void> {
    for (const processor of processors) processor.stop?.();
    await Promise.all(
      exporters.map(async ({ sender, managed, exporter }) => {
        const successor = next?.exporters.find((running) => running.managed === managed);
        await sender?.stop(this.deadlineMs, !successor);
        await exporter.stop?.();
        if (next && successor) startSender(successor, next.pipelines);
      }),
    );
  }
}
