/** Docker's own API, which knows what it does not tell containerd. We only ever GET. */
import type { IncomingMessage } from 'node:http';
import { messageOf } from '../../../model/errors';
import type { SourceHealth } from '../../../telemetry/health';

const DEADLINE_MS = 1500;
/** Inspecting waits for a lock that a starting container holds. */
const INSPECT_DEADLINE_MS = 5000;
const MAX_REPLY_BYTES = 1024 * 1024;
const NOT_FOUND = 404;

const filters = (values: Record<string, string[]>): string => encodeURIComponent(JSON.stringify(values));
const textIn = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);

export class DockerClient {
  constructor(
    private readonly socketPath: string,
    readonly health: SourceHealth,
  ) {}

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
      // A parser's message quotes its input.
      const why = error instanceof SyntaxError || error instanceof TypeError ? 'it is not Docker' : messageOf(error);
      this.health.fail(`cannot ask Docker at ${this.socketPath} (${why}), so its containers have no name or image`);
      throw error;
    }
  }

  /** Whether somebody ran `docker stop` or `docker restart` on it between these times, in milliseconds. */
  async wasStopped(id: string, since: number, until: number): Promise<boolean> {
    const [from, to] = [since, until].map((ms) => (ms / 1000).toFixed(3));
    const path = `/events?since=${from}&until=${to}&filters=${filters({ container: [id], event: ['stop'] })}`;
    return /"Action":\s*"stop"/.test((await this.get(path).catch(() => undefined)) ?? '');
  }

  /** Why its last start failed. Only an inspection says, and the rest of that answer goes no further. */
  async startError(id: string): Promise<string | undefined> {
    return this.get(`/containers/${encodeURIComponent(id)}/json`, INSPECT_DEADLINE_MS)
      .then((text) => textIn(JSON.parse(text ?? '{}').State?.Error))
      .catch(() => undefined);
  }

  private async get(path: string, deadlineMs: number = DEADLINE_MS): Promise<string | undefined> {
    const http = await import('node:http');
    const options = { socketPath: this.socketPath, path, agent: false, signal: AbortSignal.timeout(deadlineMs) };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      http.get(options, resolve).on('error', reject);
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response) {
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) throw new Error('its answer is too long');
      chunks.push(chunk);
    }
    if (response.statusCode === NOT_FOUND) return undefined;
    if (response.statusCode !== 200) throw new Error(`it answers with status ${response.statusCode}`);
    return Buffer.concat(chunks).toString();
  }
}
