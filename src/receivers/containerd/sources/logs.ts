/** What a pod's container wrote before it failed: the end of its log, and its termination message. */

import { realpath, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { codeOf, messageOf } from '../../../model/errors';
import { maskSecrets } from '../../../model/mask';
import { terminationMessage } from '../../../model/runtime-message';
import { capped, cappedTail } from '../../../model/text';
import { printableLines } from '../../../model/wording';
import type { SourceHealth } from '../../../telemetry/health';
import type { Identity } from '../containers/identity';
import { oneAtATime, type Part, readPart } from './node-files';

/** More than we keep, since a secret that is cut would not be recognised. */
const READ_BYTES = 64 * 1024;
const MAX_LINE_BYTES = 1024;
const MAX_LOG_BYTES = 8 * 1024;
/** CRI's log format: the time, the stream, P for a part of a line or F for its end, and the text. */
const LOG_LINE = /^\d{4}-\S+ (stdout|stderr) ([PF])\S*(?: (.*))?$/s;

export interface LastWords {
  readonly log?: string;
  readonly message?: string;
}

export interface LastWordsSource {
  read(identity: Identity): Promise<LastWords>;
  close(): void;
}

function lastLines({ text, cut }: Part, count: number): string {
  const lines: string[] = [];
  const parts = new Map<string, string>();
  for (const entry of text.split('\n').slice(cut ? 1 : 0)) {
    const [, stream, tag, part = ''] = LOG_LINE.exec(entry) ?? [];
    if (!stream) continue;
    const line = (parts.get(stream) ?? '') + part;
    parts.delete(stream);
    if (tag === 'P') parts.set(stream, line);
    else lines.push(line.replace(/\r$/, ''));
  }
  // All of it is masked together, since a private key has many lines.
  const masked = maskSecrets([...lines, ...parts.values()].join('\n')).split('\n');
  const last = masked.slice(-count).map((line) => capped(printableLines(line), MAX_LINE_BYTES));
  return cappedTail(last.join('\n'), MAX_LOG_BYTES);
}

/** The end of a file. Undefined if the kubelet has removed it. */
async function readInOwnFolder(path: string): Promise<Part | undefined> {
  const folder = posix.dirname(path);
  // Further up the path is the administrator's, who may have moved it to another disk with a link.
  const above = posix.dirname(posix.dirname(folder));
  try {
    if ((await realpath(folder)) !== posix.join(await realpath(above), posix.relative(above, folder)))
      throw new Error(`${path} leads outside its folder`);
    return await readPart(path, 'end', READ_BYTES);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    // If the folder of all pods is missing too, then it is not mounted.
    await stat(/^.*\/pods(?=\/)/.exec(path)?.[0] ?? above);
    return undefined;
  }
}

export class LogFiles implements LastWordsSource {
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly lines: number,
    private readonly health: { readonly log: SourceHealth; readonly message: SourceHealth },
  ) {}

  async read({ logPath, terminationLog }: Identity): Promise<LastWords> {
    const log = await this.readOwn(logPath, this.health.log);
    const message = await this.readOwn(terminationLog, this.health.message);
    return {
      log: (log && lastLines(log, this.lines)) || undefined,
      message: terminationMessage(message?.text),
    };
  }

  close(): void {
    for (const health of Object.values(this.health)) health.close();
  }

  private async readOwn(path: string | undefined, health: SourceHealth): Promise<Part | undefined> {
    if (!path) return undefined;
    try {
      const part = await this.inTurn(() => readInOwnFolder(path));
      if (part) health.ok();
      return part;
    } catch (error) {
      health.fail(`a failure record goes without a container's last words: ${messageOf(error)}`);
      return undefined;
    }
  }
}
