/** Tells how near its limit a running container has come. One that never ends has no exit to say so. */
import { peakOf } from '../../../failures/evidence/memory';
import { formatBytes } from '../../../failures/payload';
import { ownRecord } from '../../../failures/record';
import { type Run, sinceStart } from '../../../failures/runs';
import { MEMORY } from '../../../failures/timing';
import type { EventIds } from '../../../model/event-id';
import { MEMORY_TOPIC, MEMORY_TYPE } from '../../../model/failure';
import { Attr } from '../../../model/names';
import type { LogRecord } from '../../../model/record';
import { now } from '../../../model/time';
import type { Container } from '../containers/container';
import type { Resources } from '../containers/resources';

/** Shares of the limit. */
const [NEAR, STEP] = [0.5, 0.05];

/** The record of its peak, if one is due. It then counts as told. */
export function peakRecord(
  container: Container,
  run: Run,
  resources: Resources,
  idOf: EventIds,
): LogRecord | undefined {
  const { identity, namespace } = container;
  const limit = identity?.memoryLimit;
  const peak = limit && peakOf(run, limit);
  if (!limit || !peak || !run.memory) return undefined;
  const { told } = run.memory;
  const age = sinceStart(run, Date.now());
  const waits = peak >= NEAR * limit ? MEMORY.tellNear : MEMORY.tellFar;
  if (age - (told?.[0] ?? 0) < (!told || peak - told[1] >= STEP * limit ? waits.rise : waits.again)) return undefined;
  run.memory.told = [age, peak];
  const time = now();
  const { resource, pod, name } = resources.subjectOf({ container, identity });
  const id = idOf(Buffer.from(JSON.stringify(['memory', namespace, container.id, `${time}`])));
  const sentence = `${name} has peaked at ${formatBytes(peak)} of its ${formatBytes(limit)} limit`;
  const payload = { memory_limit: limit, memory: { peak } };
  const record = ownRecord({ id, time, namespace, resource, pod }, MEMORY_TOPIC, MEMORY_TYPE, payload, sentence);
  const attributes = new Map(record.attributes).set(Attr.memoryLimit, BigInt(limit)).set(Attr.memoryPeak, BigInt(peak));
  return { ...record, attributes };
}
