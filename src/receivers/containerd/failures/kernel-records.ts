/** Finds OOM kills among the records of the kernel's log. */

export interface KernelKill {
  readonly sequence: number;
  /** By the kernel's clock, since the boot. */
  readonly micros: number;
  readonly pid: number;
  readonly process: string;
  readonly rss: number;
  readonly nodeWide: boolean;
  /** The victim's. The kernel gives only ten full reports in five seconds, and the rest name no cgroup. */
  cgroup?: string;
  /** The cgroup that was full, and its limit in bytes. */
  readonly fullCgroup?: string;
  readonly limit?: number;
  /** The rest of its cgroup was killed with it. */
  group?: boolean;
}

export interface KernelRecord {
  readonly sequence: number;
  readonly micros: number;
  readonly text: string;
}

/** A priority above 7 has another facility than the kernel's, as all that user space writes has. */
const RECORD = /^[0-7],(\d+),(-?\d+),[^;]*;(.*)$/s;
// A process chooses its own name, so each pattern is anchored at both ends, and takes the last of what follows a name.
const USAGE = /^memory: usage \d+kB, limit (\d+)kB, failcnt \d+$/;
const REPORT =
  /^oom-kill:constraint=\w+,.*?,(?:oom_memcg=(.*?)|global_oom),task_memcg=(.*?),task=.*,pid=(\d+),uid=\d+$/;
const KILLED =
  /^(Memory cgroup out|Out) of memory(?: \(oom_kill_allocating_task\))?: Killed process (\d+) \((.*)\) total-vm:\d+kB, anon-rss:(\d+)kB, file-rss:(\d+)kB, shmem-rss:(\d+)kB(?:, UID:\d+ pgtables:\d+kB oom_score_adj:-?\d+)?$/;
const GROUP = /^Tasks in (.*) are going to be killed due to memory\.oom\.group set$/;
/** The members of a group are listed in one loop, with no pause. */
const GROUP_PAUSE_MICROS = 100_000;
const MAX_NAME_LENGTH = 64;
const KIB = 1024;

export function parseRecord(line: string): KernelRecord | undefined {
  const [, sequence, micros, text] = RECORD.exec(line) ?? [];
  return text === undefined ? undefined : { sequence: Number(sequence), micros: Number(micros), text };
}

/** The log spells each byte that is not printable ASCII as \xNN. */
function unescaped(text: string): string {
  const bytes = text.replace(/\\x([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

/** Returns the function that takes the records in order. A kill that it has passed on can still turn out to be a group's. */
export function killFinder(onKill: (kill: KernelKill) => void): (record: KernelRecord) => void {
  let limit: number | undefined;
  let report: { pid: number; cgroup: string; fullCgroup?: string; limit?: number } | undefined;
  let last: { kill: KernelKill; isMember: boolean } | undefined;
  let groupUntil = Number.NEGATIVE_INFINITY;

  function killed({ sequence, micros }: KernelRecord, [, kind, pid, name = '', ...sizes]: RegExpExecArray): void {
    const kill: KernelKill = {
      sequence,
      micros,
      pid: Number(pid),
      process: unescaped(name).slice(0, MAX_NAME_LENGTH),
      rss: sizes.reduce((sum, size) => sum + Number(size) * KIB, 0),
      nodeWide: kind === 'Out',
      ...(report?.pid === Number(pid) && report),
    };
    report = undefined;
    last = { kill, isMember: micros <= groupUntil };
    if (last.isMember) groupUntil = micros + GROUP_PAUSE_MICROS;
    else onKill(kill);
  }

  return (record) => {
    const { text, micros } = record;
    const [usage, full, victim, group] = [USAGE, REPORT, KILLED, GROUP].map((pattern) => pattern.exec(text));
    if (usage) limit = Number(usage[1]) * KIB;
    else if (full) {
      const [, fullCgroup, cgroup = '', pid] = full;
      report = { pid: Number(pid), cgroup: unescaped(cgroup) };
      if (fullCgroup) Object.assign(report, { fullCgroup: unescaped(fullCgroup), limit });
      limit = undefined;
      groupUntil = Number.NEGATIVE_INFINITY;
    } else if (victim) killed(record, victim);
    else if (group && last) {
      // This line follows the first victim's, and is never left out.
      last.kill.cgroup ??= unescaped(group[1] ?? '');
      last.kill.group = true;
      if (last.isMember) onKill(last.kill);
      last = undefined;
      groupUntil = micros + GROUP_PAUSE_MICROS;
    }
  };
}
