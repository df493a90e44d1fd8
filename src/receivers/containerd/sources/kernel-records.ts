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
  /^oom-kill:constraint=\w+,.*?,(?:oom_memcg=(.*?)|global_oom),task_memcg=(.*?),task=.*,pid=(\d+),uid=-?\d+$/;
/** The report before Linux 5.0. It has no pid, comes before the usage, and is left out if the node was full. */
const OLD_REPORT = /^Task in (.*) killed as a result of limit of (.*)$/;
/** Before 5.1 this line says whose memory it was, and the victim's line, which may name a child of this process, does not. */
const CHOSEN =
  /^(Memory cgroup out|Out) of memory(?: \(oom_kill_allocating_task\))?: Kill process (\d+) \(.*\) score \d+ or sacrifice child$/;
const KILLED =
  /^(?:(Memory cgroup out|Out) of memory(?: \(oom_kill_allocating_task\))?: )?Killed process (\d+) \((.*)\)(?:, UID -?\d+,)? total-vm:\d+kB, anon-rss:(\d+)kB, file-rss:(\d+)kB, shmem-rss:(\d+)kB(?:, UID:[^)]*)?$/;
const SPARED = /^[^:]*: OOM victim \d+ \(.*\) is already exiting\. Skip killing the task$/;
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

interface Report {
  /** The process that the kernel chose. */
  readonly pid?: number;
  readonly cgroup: string;
  readonly fullCgroup?: string;
  readonly limit?: number;
}

/** Returns the function that takes the records in order. A kill that it has passed on can still turn out to be a group's. */
export function killFinder(onKill: (kill: KernelKill) => void): (record: KernelRecord) => void {
  let limit: number | undefined;
  let report: Report | undefined;
  let chosen: { pid: number; kind?: string } | undefined;
  let last: { kill: KernelKill; isMember: boolean } | undefined;
  /** The cgroup of a group whose chosen victim was not killed, so that its first member stands for it. */
  let leaderless: string | undefined;
  let groupUntil = Number.NEGATIVE_INFINITY;

  /** Call at any line that shows that the kernel is choosing anew. */
  function begin(next: Report | undefined): void {
    report = next;
    [limit, chosen, last, leaderless] = [undefined, undefined, undefined, undefined];
    groupUntil = Number.NEGATIVE_INFINITY;
  }

  function killed({ sequence, micros }: KernelRecord, [, kind, pid, name = '', ...sizes]: RegExpExecArray): void {
    const inGroup = micros <= groupUntil;
    const groupCgroup = inGroup ? leaderless : undefined;
    const isReported = groupCgroup
      ? `${report?.cgroup}/`.startsWith(`${groupCgroup}/`)
      : report?.pid === (kind ? Number(pid) : chosen?.pid);
    const kill: KernelKill = {
      ...(groupCgroup && { cgroup: groupCgroup, group: true }),
      ...(isReported && report),
      sequence,
      micros,
      pid: Number(pid),
      process: unescaped(name).slice(0, MAX_NAME_LENGTH),
      rss: sizes.reduce((sum, size) => sum + Number(size) * KIB, 0),
      nodeWide: (kind ?? chosen?.kind) === 'Out',
    };
    [report, chosen, leaderless] = [undefined, undefined, undefined];
    last = { kill, isMember: inGroup && !groupCgroup };
    if (inGroup) groupUntil = micros + GROUP_PAUSE_MICROS;
    if (!last.isMember) onKill(kill);
  }

  /** This line is never left out. It follows the first victim's, unless that one had died by itself. */
  function grouped({ micros }: KernelRecord, [, cgroup = '']: RegExpExecArray): void {
    if (last) {
      last.kill.cgroup ??= unescaped(cgroup);
      last.kill.group = true;
      if (last.isMember) onKill(last.kill);
    } else leaderless = unescaped(cgroup);
    last = undefined;
    groupUntil = micros + GROUP_PAUSE_MICROS;
  }

  return (record) => {
    const patterns = [USAGE, REPORT, OLD_REPORT, CHOSEN, KILLED, GROUP];
    const [usage, full, old, choice, victim, group] = patterns.map((pattern) => pattern.exec(record.text));
    if (usage) limit = Number(usage[1]) * KIB;
    else if (full) {
      const [, above, cgroup = '', pid] = full;
      begin({ pid: Number(pid), cgroup: unescaped(cgroup), ...(above && { fullCgroup: unescaped(above), limit }) });
    } else if (old) begin({ cgroup: unescaped(old[1] ?? ''), fullCgroup: unescaped(old[2] ?? '') });
    else if (choice) {
      const pid = Number(choice[2]);
      begin(report && { pid, limit, ...report });
      chosen = { pid, kind: choice[1] };
    } else if (victim) killed(record, victim);
    else if (group) grouped(record, group);
    else if (SPARED.test(record.text)) last = undefined;
  };
}
