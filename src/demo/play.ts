import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../model/errors';
import { packageFile } from '../model/product';
import { now, SECOND, toMillis } from '../model/time';
import type { ReceiverConfig } from '../receivers/containerd/config';
import { findSocket, socketProblem } from '../receivers/containerd/daemon/socket';
import { ContainerdReceiver } from '../receivers/containerd/receiver';
import type { MemorySource } from '../receivers/containerd/sources/memory';
import { makePlan, type Plan, type Planned } from '../service/plan';
import { Service } from '../service/service';
import { counter } from '../telemetry/metrics';
import { serveObjects } from './api';
import { type Recording, readRecording, rootedAt, shifted } from './recording';
import { replay, writeNodeFiles } from './replay';

const PATIENCE_MS = 60_000;
const RECEIVERS = ['containerd', 'kubernetes_cluster'];
const LOG_LINES = 4;
/** The recording is only two minutes long. */
const ACCESS = { auth_type: 'kubeConfig', stuck_after: '1m' } as const;

/** Why the default config would find no daemon, or undefined if it would. */
export async function whyUnreachable(): Promise<string | undefined> {
  try {
    return (await socketProblem((await findSocket(undefined, process.env.CONTAINERD_ADDRESS)).path))?.message;
  } catch (error) {
    return messageOf(error);
  }
}

/** It is played in a moment, so its memory cannot be sampled from files. */
function withRecordedMemory(plan: Plan, recording: Recording): Plan {
  const memory: MemorySource = {
    memory: () => undefined,
    wasFull: () => undefined,
    recorded: (cgroup) => recording.memory[cgroup] ?? [],
  };
  const planned = plan.receivers.get('containerd') as Planned<'receivers'>;
  const definition: typeof planned.definition = {
    ...planned.definition,
    create: async (config, context) => new ContainerdReceiver(config as ReceiverConfig, context, { memory }),
  };
  return { ...plan, receivers: new Map(plan.receivers).set('containerd', { ...planned, definition }) };
}

/** Plays the recording over a socket, through the default pipeline, into the embedded store in `dataDir`. */
export async function playRecording(dataDir: string): Promise<{ plan: Plan; events: number; endedAt: number }> {
  const recorded = readRecording(packageFile('config', 'demo-recording.json.gz'));
  const end = now() - SECOND;
  const recording = rootedAt(shifted(recorded, end), resolve(dataDir, 'node'));
  const [socket, kernelLog] = [resolve(dataDir, 'replay.sock'), resolve(dataDir, 'kmsg')];
  writeNodeFiles(recording, kernelLog);
  const literal = (path: string): string => path.replaceAll('$', '$$$$');
  const receiver = {
    endpoint: literal(socket),
    node_id: 'demo-node',
    kernel_log: literal(kernelLog),
    cgroup_root: 'off',
    docker_endpoint: 'off',
    failure_log_lines: LOG_LINES,
    kubernetes: { ...ACCESS, node: 'node-1' },
  };
  const overrides = {
    receivers: { containerd: receiver, kubernetes_cluster: ACCESS },
    exporters: { clickhouse: { timeout: `${PATIENCE_MS}ms` } },
    service: {
      pipelines: { logs: { receivers: RECEIVERS, exporters: ['clickhouse'] } },
      telemetry: { logs: { level: 'warn' } },
    },
  };
  const plan = makePlan({
    configs: [packageFile('config', 'default.yaml'), `yaml:${JSON.stringify(overrides)}`],
    sets: [],
  });
  const events = recording.envelopes.length;
  const records = events + recording.failures + RECEIVERS.length;
  const stopReplay = await replay(socket, recording);
  const api = await serveObjects(recording.objects);
  process.env.KUBECONFIG = resolve(dataDir, 'kubeconfig');
  writeFileSync(process.env.KUBECONFIG, api.kubeconfig);
  const service = new Service(dataDir, PATIENCE_MS);
  try {
    await service.apply(withRecordedMemory(plan, recording));
    const accepted = (): number =>
      RECEIVERS.reduce((sum, id) => sum + counter('otelcol_receiver_accepted_log_records', { receiver: id }).value, 0);
    for (const deadline = Date.now() + PATIENCE_MS; accepted() < records && Date.now() < deadline; ) await sleep(20);
  } finally {
    await service.stop();
    stopReplay();
    api.stop();
  }
  const sent = counter('otelcol_exporter_sent_log_records', { exporter: 'clickhouse' }).value;
  // Each receiver's last heartbeat came after those.
  if (sent < records + RECEIVERS.length)
    throw new Error(`only ${sent} of the recording's ${records} records were stored`);
  return { plan, events, endedAt: toMillis(end) };
}
