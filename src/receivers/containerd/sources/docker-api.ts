/** Docker's own API, which knows what it does not tell containerd. We only ever GET. */

import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { DOCKER } from '../../../failures/timing';
import { codeOf, messageOf } from '../../../model/errors';
import type { SourceHealth } from '../../../telemetry/health';
import { onDeadline } from '../daemon/deadline';
import { fileMountWarning, staleMount } from '../daemon/mount';
import { accessAdvice } from '../daemon/socket';

const DEADLINE_MS = 1500;
/** Inspecting waits for a lock that a starting container holds. */
const INSPECT_DEADLINE_MS = 5000;
/** Docker answers nothing after its own start, until it has started its containers again. */
const RESTORE_DEADLINE_MS = 60_000;
const MAX_REPLY_BYTES = 1024 * 1024;
const NOT_FOUND = 404;
const SIGTERM = '15';

const filters = (values: Record<string, string[]>): string => encodeURIComponent(JSON.stringify(values));
const textIn = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);

interface Inspection {
  readonly RestartCount?: unknown;
  readonly State?: { readonly Error?: unknown };
}

interface DockerEvent {
  readonly Action: string;
  readonly timeNano: number;
  readonly Actor?: { readonly Attributes?: { readonly signal?: string } };
}

/** The signals that the run was sent. Those up to a stop before its exit were an earlier run's. */
function signalsIn(events: readonly DockerEvent[], exitedAt: number): (string | undefined)[] {
  const earlierStop = events.findLastIndex(({ Action, timeNano }) => Action === 'stop' && timeNano / 1e6 < exitedAt);
  return events
    .slice(earlierStop + 1)
    .filter(({ Action, timeNano }) => Action === 'kill' && timeNano / 1e6 < exitedAt + DOCKER.signalAfter)
    .map(({ Actor }) => Actor?.Attributes?.signal);
}

/** Docker tells of its signal at once, and of the stop when it has cleaned up after the exit. */
export function isStopIn(events: readonly DockerEvent[], exitedAt: number): boolean {
  const wasSignalled = signalsIn(events, exitedAt).at(-1) === SIGTERM;
  return wasSignalled || events.some(({ Action, timeNano }) => Action === 'stop' && timeNano / 1e6 >= exitedAt);
}

export class DockerClient {
  private hasAnswered = false;

  constructor(
    private readonly socketPath: string,
    readonly health: SourceHealth,
  ) {}

  mountWarning(): string | undefined {
    return fileMountWarning(this.socketPath, 'Docker');
  }

  /** From the list, which has no environment. Throws if Docker does not answer. */
  async container(id: string): Promise<{ name?: string; image?: string } | undefined> {
    try {
      const list = JSON.parse((await this.get(`/containers/json?all=1&filters=${filters({ id: [id] })}`)) ?? '');
      const found = list.find((each: { Id?: string }) => each.Id === id);
      // A linked container is also listed under the names of those that link to it.
      const name = found?.Names?.find((each: string) => each.lastIndexOf('/') <= 0);
      this.health.ok();
      return found && { name: textIn(name)?.replace(/^\//, ''), image: textIn(found.Image) };
    } catch (error) {
      this.report(error);
      throw error;
    }
  }

  /** Whether its exit at this time, in milliseconds, came of `docker stop`, `docker restart` or the like. `closed` if Docker has ended. */
  async wasStopped(id: string, exitedAt: number): Promise<boolean | 'closed'> {
    try {
      const leftMs = Math.min(exitedAt + DOCKER.stopAfter - Date.now(), DOCKER.stopAfter);
      const events = await this.eventsAround(id, exitedAt);
      if (isStopIn(events, exitedAt)) return true;
      if (leftMs <= 0 || signalsIn(events, exitedAt).length === 0) return false;
      // An image can choose any signal for its stops, and only the stop itself tells that from a reload.
      await sleep(leftMs);
      return isStopIn(await this.eventsAround(id, exitedAt), exitedAt);
    } catch (error) {
      // Docker closes its socket, and then stops its containers.
      const isClosed = codeOf(error) === 'ECONNREFUSED' || codeOf(error) === 'ENOENT';
      return isClosed && this.hasAnswered && !staleMount(this.socketPath, 'Docker')?.needsRestart ? 'closed' : false;
    }
  }

  /** How often its policy has restarted it since a user, or Docker's own start, last started it. */
  async restartCount(id: string): Promise<number | undefined> {
    const count = (await this.inspect(id, RESTORE_DEADLINE_MS))?.RestartCount;
    return typeof count === 'number' ? count : undefined;
  }

  /** Why its last start failed. */
  async startError(id: string): Promise<string | undefined> {
    return textIn((await this.inspect(id, INSPECT_DEADLINE_MS))?.State?.Error);
  }

  /** The answer has the environment, and goes no further than this file. */
  private inspect(id: string, deadlineMs: number): Promise<Inspection | undefined> {
    return this.get(`/containers/${encodeURIComponent(id)}/json`, deadlineMs)
      .then((text) => JSON.parse(text ?? '{}'))
      .catch(() => undefined);
  }

  private async eventsAround(id: string, exitedAt: number): Promise<DockerEvent[]> {
    const times = [exitedAt - DOCKER.signalBefore, Math.min(exitedAt + DOCKER.stopAfter, Date.now())];
    const [since, until] = times.map((ms) => (ms / 1000).toFixed(3));
    const path = `/events?since=${since}&until=${until}&filters=${filters({ container: [id], event: ['kill', 'stop'] })}`;
    return (await this.get(path))?.match(/.+/g)?.map((line) => JSON.parse(line)) ?? [];
  }

  private report(error: unknown): void {
    const code = codeOf(error);
    // A parser's message quotes its input.
    const why = error instanceof SyntaxError || error instanceof TypeError ? 'it is not Docker' : messageOf(error);
    const stale = code === 'ECONNREFUSED' || code === 'ENOENT' ? staleMount(this.socketPath, 'Docker') : undefined;
    const advice = code === 'EACCES' || code === 'EPERM' ? accessAdvice() : stale?.message;
    this.health.fail(
      `cannot ask Docker at ${this.socketPath} (${why}), so its containers have no name or image${advice ? `; ${advice}` : ''}`,
      stale?.needsRestart,
    );
  }

  private async get(path: string, deadlineMs: number = DEADLINE_MS): Promise<string | undefined> {
    const http = await import('node:http');
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = http.get({ socketPath: this.socketPath, path, agent: false }, resolve).on('error', reject);
      const expire = (): unknown => request.destroy(new Error(`no answer in ${deadlineMs / 1000} s`));
      request.on('close', onDeadline(deadlineMs, expire));
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response) {
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) throw new Error('its answer is too long');
      chunks.push(chunk);
    }
    this.hasAnswered = true;
    if (response.statusCode === NOT_FOUND) return undefined;
    if (response.statusCode !== 200) throw new Error(`it answers with status ${response.statusCode}`);
    return Buffer.concat(chunks).toString();
  }
}
