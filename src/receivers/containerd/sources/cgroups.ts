/** Reads the kernel's counts of OOM kills, and of memory, from the cgroup file system, of either version. */
import type { Counters } from '../../../failures/kills';
import { LOG } from '../../../failures/timing';
import { codeOf, messageOf } from '../../../model/errors';
import type { SourceHealth } from '../../../telemetry/health';
import type { MemorySource } from './memory';
import { readNow, readPart } from './node-files';
import { inTurns } from './turns';

/** Version 1 has no count that includes a cgroup's children, so there the node's own tells when to look. */
const NODE_COUNTERS = '/proc/vmstat';
const MAX_FILE_BYTES = 8192;
/** What cannot be reclaimed, in either version's memory.stat. Of the page cache, that is tmpfs and shared memory. */
const HELD = {
  1: ['total_rss ', 'total_shmem '],
  2: ['anon ', 'shmem ', 'sock ', 'kernel_stack ', 'pagetables ', 'slab_unreclaimable '],
};
const NEWLINE = 10;
/** A charge that fails can be a huge page's, so a full cgroup may never have reached its limit. */
const FULL = 0.9;
const COUNTERS = { 1: 'memory.oom_control', 2: 'memory.events' };

export interface CgroupSource {
  /** Known after the first file that is found. */
  readonly version: 1 | 2 | undefined;
  /** Undefined if the cgroup is gone, or cannot be read. */
  counters(cgroup: string): Promise<Counters | undefined>;
  /** Names the widest count that includes this cgroup's, so that one reading covers many containers. */
  findTotal(cgroup: string): Promise<string | undefined>;
  total(name: string): Promise<number | undefined>;
  /** Call with whether the running containers' cgroups were found. */
  report(found: boolean): void;
  close(): void;
}

export function parseCounters(text: string, version: 1 | 2): Counters | undefined {
  const field = (name: string): string | undefined => new RegExp(`^${name} (\\d{1,15})$`, 'm').exec(text)?.[1];
  const [kills, groupKills, limitHits] = ['oom_kill', 'oom_group_kill', 'oom'].map(field);
  if (kills === undefined) return undefined;
  return { kills: Number(kills), groupKills: Number(groupKills ?? 0), limitHits: Number(limitHits ?? 0), version };
}

/** Read from the bytes, since a text for each sample would be most of an idle collector's garbage. */
function valueIn(file: Buffer, key: string): number {
  let at = file.indexOf(key);
  while (at > 0 && file[at - 1] !== NEWLINE) at = file.indexOf(key, at + 1);
  return at < 0 ? 0 : Number.parseInt(file.toString('latin1', at + key.length, at + key.length + 16), 10) || 0;
}

export class Cgroups implements CgroupSource, MemorySource {
  version: 1 | 2 | undefined;
  private readonly inTurn = inTurns(LOG.deadline);
  private lastError: string | undefined;

  constructor(
    private readonly root: string,
    private readonly health: SourceHealth,
  ) {}

  async counters(cgroup: string): Promise<Counters | undefined> {
    for (const version of this.versions) {
      const counters = await this.read(this.fileOf(cgroup, version), version);
      if (!counters) continue;
      this.version = version;
      return counters;
    }
    return undefined;
  }

  memory(cgroup: string): number | undefined {
    for (const version of this.versions) {
      const file = readNow(this.fileOf(cgroup, version, 'memory.stat'));
      if (!file) continue;
      this.version = version;
      return HELD[version].reduce((sum, key) => sum + valueIn(file, key), 0);
    }
    return undefined;
  }

  /** Version 2 counts the OOMs at a cgroup's limit. Version 1 has only the most that it held, page cache included. */
  wasFull(cgroup: string, limit: number, knownHits = 0): boolean | undefined {
    const events = this.version !== 1 && readNow(this.fileOf(cgroup, 2));
    if (events) return valueIn(events, 'oom ') > knownHits;
    const most = readNow(this.fileOf(cgroup, 1, 'memory.max_usage_in_bytes'));
    return most ? valueIn(most, '') >= FULL * limit : undefined;
  }

  async findTotal(cgroup: string): Promise<string | undefined> {
    const parts = cgroup.split('/');
    for (let length = 2; length <= parts.length; length++) {
      const above = parts.slice(0, length).join('/');
      const counters = await this.counters(above);
      if (counters) return counters.version === 1 ? NODE_COUNTERS : this.fileOf(above, 2);
    }
    return undefined;
  }

  async total(name: string): Promise<number | undefined> {
    return (await this.read(name, 2))?.kills;
  }

  report(found: boolean): void {
    const why = this.lastError ?? "the containers' cgroups are not there; in a container, mount the node's";
    if (found) this.health.ok();
    else this.health.fail(`cannot read ${this.root}, so kills that containerd misses are not counted: ${why}`);
  }

  close(): void {
    this.health.close();
  }

  private get versions(): (1 | 2)[] {
    return this.version ? [this.version] : [2, 1];
  }

  private fileOf(cgroup: string, version: 1 | 2, name: string = COUNTERS[version]): string {
    return `${this.root}${version === 1 ? '/memory' : ''}${cgroup}/${name}`;
  }

  private async read(path: string, version: 1 | 2): Promise<Counters | undefined> {
    try {
      return parseCounters((await this.inTurn('', () => readPart(path, 'start', MAX_FILE_BYTES))).text, version);
    } catch (error) {
      // A cgroup that is being removed gives ENODEV.
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENODEV') this.lastError = messageOf(error);
      return undefined;
    }
  }
}
