import type { Receiver, ReceiverContext } from '../../model/components';
import { eventIdsFor } from '../../model/event-id';
import type { PodRequest } from '../../model/pod';
import type { Attributes } from '../../model/record';
import { stateDirOf } from '../../storage/files';
import { type Health, trackHealth } from '../../telemetry/health';
import { createLog, throttled } from '../../telemetry/log';
import { gauge } from '../../telemetry/metrics';
import { type Heartbeats, startHeartbeats } from '../common/heartbeat';
import { podReader } from '../common/pod-details';
import type { ReceiverConfig } from './config';
import { ContainerCache, LIMITS } from './containers/cache';
import { Directory } from './containers/directory';
import { Resources } from './containers/resources';
import { Coverage } from './coverage/coverage';
import { SavedState } from './coverage/state';
import { type Connection, keepConnected } from './daemon/connection';
import { eventFilter } from './daemon/filters';
import { eventPath } from './event-path';
import { RecordBuffer } from './events/record-buffer';
import type { Sources } from './judge/tracker';
import { dockerOf, podsOf, runSourcesOf, sourcesOf } from './open-sources';
import { pulseOf } from './pulse';
import { Session, type SessionParts } from './session';
import type { DockerClient } from './sources/docker-api';

interface Parts extends SessionParts {
  readonly docker: DockerClient | undefined;
}

function wire(
  config: ReceiverConfig,
  context: ReceiverContext,
  stopping: AbortSignal,
  standIns: Partial<Sources>,
): Parts {
  const { id, dataDir } = context;
  const log = createLog(id);
  const cache = new ContainerCache();
  const warnOfOverflow = throttled(log.warn);
  cache.onOverflow = () =>
    warnOfOverflow(
      `more than the limit of ${LIMITS.active} containers are running, so some are forgotten, and their failures may be missed`,
    );
  const stateDir = stateDirOf(dataDir, id);
  const coverage = new Coverage(new SavedState(stateDir, config.node_id, cache, log));
  const syncRecords = (): Promise<void> => context.sync();
  const buffer = new RecordBuffer((records) => {
    coverage.saveContainers();
    for (const record of records) context.emit(record);
  }, syncRecords);
  const docker = dockerOf(config, id);
  const mountWarning = docker?.mountWarning();
  if (mountWarning) log.warn(mountWarning);
  const directory = new Directory(config.node_id, cache, docker);
  const [idOf, resources] = [eventIdsFor(config.node_id), new Resources(config.node_id)];
  const pods = podsOf(config, stateDir, {
    id,
    idOf,
    resource: () => resources.node,
    send: async (records) => void (await Promise.all(Array.from(records, (record) => buffer.addDurably(record)))),
    warn: throttled(log.warn),
  });
  if (pods) directory.ownerOf = (uid) => pods.ownerOf(uid);
  const parts = {
    id,
    idOf,
    filter: eventFilter(config.namespaces, config.topics, config.failures),
    cache,
    directory,
    resources,
    buffer,
    sources: {
      ...sourcesOf(config, id, stateDir, () => directory.client),
      pods,
      runSources: runSourcesOf(docker, pods),
      ...standIns,
    },
    docker,
    judgesFailures: config.failures,
  };
  return { ...parts, path: eventPath(parts), coverage, log, warn: throttled(log.warn), stopping, syncRecords };
}

/** Wires the parts together, and runs one session after another. An event's way through them is in event-path.ts. */
export class ContainerdReceiver implements Receiver {
  private readonly stopping = new AbortController();
  private readonly parts: Parts;
  private subscribed = false;
  private heartbeats: Heartbeats | undefined;
  private running: Promise<void> | undefined;

  /** `standIns` are for the sources that a recording cannot play through files. */
  constructor(
    private readonly config: ReceiverConfig,
    context: ReceiverContext,
    standIns: Partial<Sources> = {},
  ) {
    this.parts = wire(config, context, this.stopping.signal, standIns);
  }

  nodeResource(): Attributes {
    return this.parts.resources.node;
  }

  tellOfPods(request: PodRequest | undefined): void {
    const { directory, sources, log } = this.parts;
    const reader = request && podReader(request, throttled(log.warn));
    directory.readPodsWith(reader);
    if (sources.pods) sources.pods.reader = reader;
  }

  async start(): Promise<void> {
    const { coverage, filter, path, idOf, resources, buffer } = this.parts;
    coverage.start();
    if (filter.followsContainers) path.tracker.start();
    await new Promise<void>((tried) => {
      this.running = this.run(tried);
    });
    if (this.stopping.signal.aborted) return;
    this.heartbeats = startHeartbeats({
      intervalMs: this.config.heartbeat_interval,
      pulse: pulseOf(this.config, this.parts, () => this.subscribed),
      starting: (after) => this.parts.sources.pods?.startingAfter(after),
      idOf,
      resource: () => resources.node,
      emit: (record) => buffer.flushAfter(() => buffer.add(record)),
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
    this.heartbeats?.stop();
    await this.parts.path.tracker.stop();
    this.parts.docker?.health.close();
    this.parts.coverage.saveContainers();
    this.parts.coverage.close();
  }

  private async run(tried: () => void): Promise<void> {
    const { id, log, stopping } = this.parts;
    const health = trackHealth('receiver', id);
    const withdraw = gauge('containerd_collector_subscribed', { receiver: id }, () => Number(this.subscribed));
    const use = (connection: Connection): Promise<void> => this.subscribe(connection, health, tried);
    await keepConnected({ endpoint: this.config.endpoint, health, log, stopping, use, afterAttempt: tried });
    withdraw();
    health.close();
  }

  private async subscribe(connection: Connection, health: Health, onSubscribed: () => void): Promise<void> {
    const { log, stopping } = this.parts;
    const { socket, version } = connection;
    const session = new Session(this.parts, connection, (problem) => {
      this.subscribed = !problem;
      if (problem) health.fail('degraded', `lost containerd: ${problem}; still subscribed, in case it recovers`);
      else health.ok('containerd answers again');
    });
    await session.confirm();
    this.subscribed = true;
    health.ok();
    log.info(`subscribed to containerd ${version} at ${socket.path} (${socket.origin})`);
    onSubscribed();
    try {
      await session.run();
    } finally {
      await session.close(({ detail }) => {
        if (stopping.aborted) return;
        this.subscribed = false;
        health.fail('degraded', `lost containerd: ${detail}; reconnecting`);
      });
    }
  }
}
