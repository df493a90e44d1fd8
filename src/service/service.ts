import { setTimeout as sleep } from 'node:timers/promises';
import { combineBatching } from '../delivery/batching';
import { Sender } from '../delivery/sender';
import type { Store } from '../delivery/store';
import type { Exporter, Processor, Receiver } from '../model/components';
import { gapRecord } from '../model/gap';
import { makePrivateDir } from '../storage/files';
import { configureLog, createLog, hideSecret } from '../telemetry/log';
import { counter } from '../telemetry/metrics';
import { Extensions } from './extensions';
import { Pipeline } from './pipeline';
import { queueDirOf, rootsOf, storageOf } from './places';
import { inUse, type Plan, type Planned } from './plan';
import { Stores } from './stores';

/** Events are missed until we subscribe, while a queue can wait. So at a start the senders hold back for this long at most. */
const HEAD_START_MS = 1000;

const log = createLog('service');

interface Outlet {
  readonly planned: Planned<'exporters'>;
  readonly store: Store;
  readonly exporter: Exporter;
  sender?: Sender;
}

/** What one config makes, apart from what outlives it: receivers, queues and extensions. */
interface Generation {
  readonly plan: Plan;
  readonly processors: Processor[];
  readonly outlets: Outlet[];
  readonly pipelines: Pipeline[];
}

interface Inlet {
  readonly receiver: Receiver;
  readonly settings: string;
  pipelines: readonly Pipeline[];
}

function startSender(outlet: Outlet, pipelines: readonly Pipeline[]): void {
  const {
    store,
    exporter,
    planned: { config },
  } = outlet;
  const batches = pipelines.filter(({ stores }) => stores.includes(store)).map(({ batching }) => batching);
  outlet.sender = new Sender(store, exporter, config, combineBatching(batches, config.sending_queue));
}

/** The running collector. Its methods must be called one at a time. */
export class Service {
  private readonly stores = new Stores();
  private readonly extensions: Extensions;
  private readonly inlets = new Map<string, Inlet>();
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
    const next: Generation = { plan, processors: [], outlets: [], pipelines: [] };
    const added = new Map<string, Inlet>();
    try {
      await this.build(next);
      for (const planned of inUse(plan, 'receivers'))
        if (!this.keeps(planned)) added.set(planned.id, await this.createInlet(planned));
    } catch (error) {
      await this.retire(next);
      await this.stores.closeExcept(old?.outlets.map(({ store }) => store) ?? []);
      await this.extensions.match(old?.plan);
      throw error;
    }
    configureLog(plan.service.telemetry.logs);
    for (const notice of plan.notices) log.warn(notice);

    await this.replaceChangedInlets(plan, added);
    this.current = next;
    this.route(next);
    const tries = [...added.values()].map(({ receiver }) => receiver.start());
    if (!old) await Promise.race([Promise.all(tries), sleep(HEAD_START_MS, undefined, { ref: false })]);

    // Records go on reaching the queues while the senders change over.
    const kept = next.outlets.map(({ store }) => store);
    for (const outlet of next.outlets)
      if (!old?.outlets.some(({ store }) => store === outlet.store)) startSender(outlet, next.pipelines);
    if (old) await this.retire(old, next);
    await this.stores.closeExcept(kept);
    this.stores.warnOfOrphans(rootsOf(plan, this.dataDir));
  }

  /** Upstream first, so that the last records are sent too. What is not sent in time stays in the queues. */
  async stop(): Promise<void> {
    await Promise.all([...this.inlets.values()].map(({ receiver }) => receiver.stop()));
    if (this.current) await this.retire(this.current);
    for (const { store } of this.current?.outlets ?? []) {
      if (store.queue.depth > 0)
        log.info(`${store.queue.depth} record(s) for ${store.id} stay on disk, and will be sent after the next start`);
    }
    await this.stores.closeExcept([]);
    await this.extensions.match(undefined);
    this.stores.unlock();
  }

  private async build({ plan, processors, outlets, pipelines }: Generation): Promise<void> {
    const { dataDir } = this;
    makePrivateDir(dataDir);
    await this.stores.lock(dataDir);
    await this.extensions.match(plan);
    for (const root of rootsOf(plan, dataDir)) await this.stores.lock(root);
    for (const planned of inUse(plan, 'exporters')) {
      const { id, definition, config } = planned;
      const store = this.stores.get(id, queueDirOf(plan, planned, dataDir));
      outlets.push({ planned, store, exporter: await definition.create(config, { id, dataDir }) });
    }
    for (const pipeline of Object.values(plan.service.pipelines)) {
      const steps: [string, Processor][] = [];
      for (const id of pipeline.processors) {
        const { definition, config } = plan.processors.get(id) as Planned<'processors'>;
        const processor = await definition.create(config, { id, dataDir });
        processors.push(processor);
        steps.push([id, processor]);
      }
      const stores = outlets.filter(({ planned }) => pipeline.exporters.includes(planned.id)).map(({ store }) => store);
      pipelines.push(new Pipeline(pipeline.receivers, steps, stores));
    }
  }

  private async createInlet(planned: Planned<'receivers'>): Promise<Inlet> {
    const { id, definition, config } = planned;
    const accepted = counter('otelcol_receiver_accepted_log_records', { receiver: id });
    const refused = counter('otelcol_receiver_refused_log_records', { receiver: id });
    const receiver = await definition.create(config, {
      id,
      dataDir: this.dataDir,
      sync: () => this.stores.sync(),
      emit(record) {
        let taken = true;
        for (const pipeline of inlet.pipelines) taken = pipeline.consume(record) && taken;
        (taken ? accepted : refused).value++;
      },
    });
    const inlet: Inlet = { receiver, settings: JSON.stringify(config), pipelines: [] };
    return inlet;
  }

  /** A receiver whose own settings are the same keeps its subscription. */
  private keeps({ id, config }: Planned<'receivers'>): boolean {
    return this.inlets.get(id)?.settings === JSON.stringify(config);
  }

  private async replaceChangedInlets(plan: Plan, added: Map<string, Inlet>): Promise<void> {
    for (const [id, { receiver }] of this.inlets) {
      const planned = inUse(plan, 'receivers').find((candidate) => candidate.id === id);
      if (planned && this.keeps(planned)) continue;
      await receiver.stop();
      this.inlets.delete(id);
      // Made again, to read the state that the old one has just saved. Failing that, the first has it from a moment ago.
      const fresh = planned && (await this.createInlet(planned).catch(() => undefined));
      if (fresh) added.set(id, fresh);
    }
    for (const [id, inlet] of added) this.inlets.set(id, inlet);
  }

  private route({ plan, outlets, pipelines }: Generation): void {
    for (const [id, inlet] of this.inlets)
      inlet.pipelines = pipelines.filter(({ receivers }) => receivers.includes(id));
    for (const { store, planned } of outlets) {
      const pipeline = pipelines.find(({ stores }) => stores.includes(store)) as Pipeline;
      const { receiver } = this.inlets.get(pipeline.receivers[0] ?? '') as Inlet;
      const config = { ...planned.config.sending_queue, ...(storageOf(plan, planned)?.fsync && { sync_interval: 0 }) };
      store.configure(config, (gap) => pipeline.edit(gapRecord(receiver.nodeResource(), gap)));
    }
  }

  /** Each queue passes to its heir as soon as its own sender has stopped. One with no heir is drained. */
  private async retire({ outlets, processors }: Generation, heirs?: Generation): Promise<void> {
    for (const processor of processors) processor.stop?.();
    await Promise.all(
      outlets.map(async ({ sender, store, exporter }) => {
        const heir = heirs?.outlets.find((outlet) => outlet.store === store);
        await sender?.stop(this.deadlineMs, !heir);
        await exporter.stop?.();
        if (heirs && heir) startSender(heir, heirs.pipelines);
      }),
    );
  }
}
