import { once } from 'node:events';
import { statSync } from 'node:fs';
import { connect } from 'node:net';
import { join, resolve } from 'node:path';
import { codeOf, messageOf } from '../../../model/errors';

/** A Kubernetes distribution's own daemon comes first: where Docker is installed too, the stock socket is Docker's. */
const USUAL_SOCKETS: readonly (readonly [system: string, path: string])[] = [
  ['k3s or RKE2', '/run/k3s/containerd/containerd.sock'],
  ['k0s', '/run/k0s/containerd.sock'],
  ['MicroK8s', '/var/snap/microk8s/common/run/containerd.sock'],
  ['stock containerd', '/run/containerd/containerd.sock'],
  ["Docker's own containerd", '/var/run/docker/containerd/containerd.sock'],
];

export interface Socket {
  readonly path: string;
  /** Why this one, for the log. */
  readonly origin: string;
}

export function accessAdvice(): string {
  if (process.geteuid?.() !== 0) return 'run as root, or as a member of the group that owns the socket';
  return (
    'we run as root, so something confines us: under SELinux use the type spc_t, under AppArmor a profile that allows ' +
    "the socket, and no user namespace; without CAP_DAC_OVERRIDE, also run as the socket's owner or in its group"
  );
}

/** Undefined if something listens there; otherwise what is wrong and what to do. */
export async function socketProblem(path: string): Promise<{ denied: boolean; message: string } | undefined> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return undefined;
  } catch (error) {
    const code = codeOf(error);
    if (code === 'EACCES' || code === 'EPERM')
      return { denied: true, message: `permission denied on ${path}; ${accessAdvice()}` };
    const say = (message: string): { denied: boolean; message: string } => ({ denied: false, message });
    if (code === 'ENOENT' || code === 'ENOTDIR') {
      return say(
        `there is no socket at ${path}; start containerd, or set the receiver's endpoint or $CONTAINERD_ADDRESS; in a container, mount the socket's folder`,
      );
    }
    if (statSync(path, { throwIfNoEntry: false })?.isSocket() === false)
      return say(`${path} is not a socket; give the path of containerd.sock itself`);
    if (code !== 'ECONNREFUSED') return say(`cannot connect to ${path}: ${messageOf(error)}`);
    return say(`nothing listens on ${path}; start containerd; in a container, mount the socket's folder, not the file`);
  } finally {
    socket.destroy();
  }
}

/** When the socket was made, or 0 if there is none. The daemon makes it anew at each start. */
export function socketMadeAt(path: string): bigint {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.mtimeNs ?? 0n;
}

export function socketPath(endpoint: string): string {
  return resolve(endpoint.replace(/^unix:(\/\/)?/, ''));
}

/** Where `findSocket` looks. */
export function candidateSockets(endpoint: string | undefined, address: string | undefined): string[] {
  const given = endpoint || address;
  return given ? [socketPath(given)] : USUAL_SOCKETS.map(([, path]) => path);
}

/** Throws, with advice, if no endpoint is given and no usual socket has a daemon. `root` is where their paths start. */
export async function findSocket(
  endpoint: string | undefined,
  address: string | undefined,
  root = '/',
): Promise<Socket> {
  if (endpoint) return { path: socketPath(endpoint), origin: 'the configured endpoint' };
  if (address) return { path: socketPath(address), origin: 'from $CONTAINERD_ADDRESS' };
  const candidates = await Promise.all(
    USUAL_SOCKETS.map(async ([system, usual]) => ({
      system,
      path: join(root, usual),
      problem: await socketProblem(join(root, usual)),
    })),
  );
  const [found, ...others] = candidates.filter(({ problem }) => !problem);
  const passedOver =
    others.length > 0 ? `; set endpoint to use ${others.map(({ path }) => path).join(' or ')} instead` : '';
  if (found) return { path: found.path, origin: `found where ${found.system} keeps it${passedOver}` };
  throw new Error(
    candidates.find(({ problem }) => problem?.denied)?.problem?.message ??
      `found no containerd at ${candidates.map(({ path }) => path).join(', ')}; start it, or set the receiver's endpoint or $CONTAINERD_ADDRESS`,
  );
}
