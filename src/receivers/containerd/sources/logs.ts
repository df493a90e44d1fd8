/** What a pod's container wrote before it failed: the end of its log, and its termination message. */

import { readdir, realpath, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { type Excerpt, readLog, type Tail } from '../../../failures/evidence/log';
import { LOG } from '../../../failures/timing';
import { codeOf, messageOf } from '../../../model/errors';
import { terminationMessage } from '../../../model/runtime-message';
import type { SourceHealth } from '../../../telemetry/health';
import type { Identity } from '../containers/identity';
import { type Part, readPart } from './node-files';
import { inTurns } from './turns';

/** More than we keep, since a secret that is cut would not be recognised. */
const READ_BYTES = 64 * 1024;
/** For when that is all one line, or one trace. */
const FURTHER_BYTES = [256 * 1024, 2 * 1024 * 1024];
/** The kubelet adds the time to a log's name. It compresses that file only at the next rotation. */
const ROTATED = /^\.\d{8}-\d{6}$/;

export interface LastWords extends Pick<Excerpt, 'log' | 'error'> {
  readonly message?: string;
}

export interface LastWordsSource {
  /** `endedAt` is in milliseconds since the epoch. */
  read(identity: Identity, endedAt: number): Promise<LastWords>;
  close(): void;
}

const unlessGone = <T>(reading: Promise<T>): Promise<T | undefined> =>
  reading.catch((error) => (codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error)));

/** Above these folders the path is the administrator's, who may have moved it to another disk with a link. */
const podsFolderOf = (path: string): string => posix.join(path, '../../..');

/** False if the kubelet has removed the file's folder, or it is not mounted. */
async function isInOwnFolder(path: string): Promise<boolean> {
  const [folder, above] = [posix.dirname(path), podsFolderOf(path)];
  const real = await unlessGone(realpath(folder));
  if (real && real !== posix.join(await realpath(above), posix.relative(above, folder)))
    throw new Error(`${path} leads outside its folder`);
  return real !== undefined;
}

async function lastRotated(path: string, maxBytes: number): Promise<Part | undefined> {
  const [folder, own] = [posix.dirname(path), posix.basename(path)];
  const names = (await readdir(folder)).filter((name) => name.startsWith(own) && ROTATED.test(name.slice(own.length)));
  return names.length > 0 ? readPart(`${folder}/${names.sort().at(-1)}`, 'end', maxBytes) : undefined;
}

async function tailOf(path: string, maxBytes: number, endedAt: number): Promise<Tail> {
  const current = await unlessGone(readPart(path, 'end', maxBytes));
  const rotated = current?.cut ? undefined : await unlessGone(lastRotated(path, maxBytes - (current?.bytes ?? 0)));
  const writtenAt = (current?.bytes ? current : rotated)?.writtenAt ?? endedAt;
  return {
    text: (rotated?.text ?? '') + (current?.text ?? ''),
    cut: (rotated ?? current)?.cut ?? false,
    quietMs: Math.max(0, endedAt - writtenAt),
  };
}

export class LogFiles implements LastWordsSource {
  private readonly inTurn = inTurns(LOG.deadline);

  constructor(
    private readonly lines: number,
    private readonly health: SourceHealth,
  ) {}

  /** Workloads take turns, so one's storm does not keep another's log waiting until the kubelet has removed it. */
  read(identity: Identity, endedAt: number): Promise<LastWords> {
    const { pod, workload, logPath, terminationLog } = identity;
    return this.inTurn(`${pod?.namespace}/${workload?.name ?? pod?.name}`, async () => ({
      ...(logPath && (await this.logAt(logPath, endedAt).catch((error) => this.without(error)))),
      message: terminationLog && (await this.messageAt(terminationLog)),
    })).catch((error) => this.without(error));
  }

  close(): void {
    this.health.close();
  }

  private without(error: unknown): LastWords {
    this.health.fail(`a failure record goes without a container's last words: ${messageOf(error)}`);
    return {};
  }

  private async logAt(path: string, endedAt: number): Promise<LastWords> {
    if (!(await isInOwnFolder(path))) {
      // If the folder of all pods is missing too, then it is not mounted.
      await stat(/^.*\/pods(?=\/)/.exec(path)?.[0] ?? podsFolderOf(path));
      return {};
    }
    let excerpt = readLog(await tailOf(path, READ_BYTES, endedAt), this.lines);
    for (const bytes of FURTHER_BYTES)
      if (excerpt.wantsMore) excerpt = readLog(await tailOf(path, bytes, endedAt), this.lines);
    this.health.ok();
    return { log: excerpt.log, error: excerpt.error };
  }

  /** For a collector on the host, with no API server. In a pod the folder is not mounted, and the pod's status has the message. */
  private async messageAt(path: string): Promise<string | undefined> {
    const read = async (): Promise<Part | false> => (await isInOwnFolder(path)) && readPart(path, 'end', READ_BYTES);
    const part = await read().catch(() => undefined);
    return part ? terminationMessage(part.text) : undefined;
  }
}
