/**
 * A bind mount stays on the file or folder that it was made of. If the host replaces that, as a daemon does with its
 * socket at each start, we never see the new one. Only a new mount helps, which a container gets when it restarts.
 */
import { readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';

const DELETED = '//deleted';

interface Mount {
  readonly id: string;
  readonly point: string;
  /** What is mounted, as a path within its file system. */
  readonly source: string;
  readonly deleted: boolean;
}

export interface StaleMount {
  readonly message: string;
  readonly needsRestart: boolean;
}

/** By socket, its mount as this process first saw it, and whether we can see when its daemon listens. */
const firstSeen = new Map<string, Mount & { seesListener: boolean }>();

function linesOf(file: string): string[] {
  try {
    return readFileSync(file, 'utf8').split('\n');
  } catch {
    return [];
  }
}

/** Follows the links in as much of the path as exists. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === dirname(path) ? path : join(realPath(dirname(path)), basename(path));
  }
}

/** The innermost mount that holds `path`, unless that is the root. */
function mountOf(path: string): Mount | undefined {
  let found: Mount | undefined;
  for (const line of linesOf('/proc/self/mountinfo')) {
    const [id = '', , , root = '', point = ''] = line
      .split(' ', 5)
      .map((field) => field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8))));
    if (point && `${path}/`.startsWith(`${point}/`) && point.length >= (found?.point.length ?? 0))
      found = { id, point, source: root.replace(DELETED, ''), deleted: root.endsWith(DELETED) };
  }
  return found;
}

/** The kernel lists the sockets of our network namespace, by the paths that their owners gave. */
function isListening(path: string, { source, point }: Mount): boolean {
  const ending = join(source, relative(point, path));
  return linesOf('/proc/net/unix').some((line) => line.split(' ')[3] === '00010000' && line.endsWith(ending));
}

function look(socket: string): { path: string; now: Mount; first: Mount & { seesListener: boolean } } | undefined {
  const path = realPath(socket);
  const now = mountOf(path);
  if (!now) return undefined;
  let first = firstSeen.get(socket);
  // A new mount can have the id of the one that it replaced.
  if (first?.id !== now.id || (first.deleted && !now.deleted)) {
    first = { ...now, seesListener: now.source !== '/' && isListening(path, now) };
    firstSeen.set(socket, first);
  }
  return { path, now, first };
}

/** Call it before the first connection. Returns a warning if the socket itself is what is mounted. */
export function fileMountWarning(socket: string, daemon: string): string | undefined {
  const seen = look(socket);
  if (!seen || seen.now.point !== seen.path) return undefined;
  return `${socket} is mounted as a file, so if ${daemon} makes a new socket we cannot reach it until this container restarts; mount its folder instead`;
}

/** For a socket that cannot be reached. Undefined unless its mount is to blame. */
export function staleMount(socket: string, daemon: string): StaleMount | undefined {
  const seen = look(socket);
  if (!seen || (!seen.now.deleted && seen.now.source === seen.first.source)) return undefined;
  const { path, now, first } = seen;
  const stale = `the host has removed what is mounted at ${now.point}, so we cannot reach a new socket of ${daemon}`;
  // The last restart did not renew it, so another would only add a gap, and delay what waits in the queues.
  if (first.deleted)
    return { message: `${stale}; it was so at our start, so make the pod or the mount anew`, needsRestart: false };
  // A restart now would find nothing to mount.
  if (first.seesListener && !isListening(path, first))
    return { message: `${stale}; it is down, and once it is back this container must restart`, needsRestart: false };
  return { message: `${stale}; this container must restart, so liveness now fails`, needsRestart: true };
}
