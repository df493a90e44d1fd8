/**
 * The unix sockets in the data directory.
 *
 * A socket is private, so another user cannot dial it to learn whether its process lives. Whoever listens in a folder
 * that is not their own therefore also listens on a beacon, which anyone may dial and which only hangs up.
 */
import { once } from 'node:events';
import { chmodSync, closeSync, existsSync, openSync, rmSync, statSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { codeOf } from '../model/errors';
import { PRIVATE_FILE } from './files';

const MAX_SOCKET_PATH = 100;
/** A reset means that the listener closed with us in its backlog. */
const NOBODY_LISTENS = ['ECONNREFUSED', 'ENOENT', 'ECONNRESET'];

const beaconOf = (name: string): string => `${name}.alive`;

/** A socket's path is limited to about 100 bytes, so a deep folder is reached through a descriptor until `release`. */
function shortPath(dir: string, name: string): { path: string; release(): void } {
  if (Buffer.byteLength(join(dir, name)) <= MAX_SOCKET_PATH) return { path: join(dir, name), release() {} };
  const fd = openSync(dir, 'r');
  return { path: `/proc/self/fd/${fd}/${name}`, release: () => closeSync(fd) };
}

async function withShortPath<T>(dir: string, name: string, use: (path: string) => Promise<T>): Promise<T> {
  const { path, release } = shortPath(dir, name);
  return use(path).finally(release);
}

/** For this process alone, which may dial `path` until `close`. It replaces a socket that a crash left. */
export async function listenPrivately(
  dir: string,
  name: string,
  serve: (socket: Socket) => void,
): Promise<{ path: string; close(): void }> {
  rmSync(join(dir, name), { force: true });
  const [{ path, release }, server] = [shortPath(dir, name), createServer(serve).unref()];
  server.once('close', release);
  await once(server.listen(path), 'listening').catch((error) => {
    server.close();
    throw error;
  });
  chmodSync(path, PRIVATE_FILE);
  return { path, close: () => void server.close() };
}

export function removeSocket(dir: string, name: string): void {
  for (const each of [name, beaconOf(name)]) rmSync(join(dir, each), { force: true });
}

/** Returns the function that stops listening. */
export async function listen(dir: string, name: string, serve: (socket: Socket) => void): Promise<() => void> {
  const servers: Server[] = [];
  function start(server: Server, on: string, writableAll: boolean): Promise<unknown> {
    servers.push(server.unref());
    return withShortPath(dir, on, (path) => once(server.listen({ path, writableAll }), 'listening'));
  }
  function close(): void {
    for (const server of servers.splice(0)) server.close();
    try {
      removeSocket(dir, name);
    } catch {
      // The next contender removes what is dead.
    }
  }
  try {
    if (statSync(dir).uid !== process.geteuid?.()) {
      const beacon = createServer((socket) => socket.destroy());
      await start(beacon, beaconOf(name), true);
    }
    await start(createServer({ allowHalfOpen: true }, serve), name, false);
  } catch (error) {
    close();
    throw error;
  }
  return close;
}

/** Undefined if nobody listens there any more, and `private` if somebody does whom we may not dial. */
export async function dial(dir: string, name: string): Promise<Socket | 'private' | undefined> {
  try {
    return await withShortPath(dir, name, async (path) => {
      const socket = connect(path);
      await once(socket, 'connect');
      return socket;
    });
  } catch (error) {
    if (NOBODY_LISTENS.includes(String(codeOf(error)))) return undefined;
    if (codeOf(error) !== 'EACCES') throw error;
  }
  // The folder's owner has no beacon.
  if (!existsSync(join(dir, beaconOf(name)))) return 'private';
  const beacon = await dial(dir, beaconOf(name));
  if (typeof beacon === 'object') beacon.destroy();
  return beacon && 'private';
}
