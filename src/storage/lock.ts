/**
 * A lock on a folder, held by listening on a unix socket in it. The kernel closes the socket with its process, so a
 * crash leaves nothing that blocks, whatever pid or container comes next. The socket also carries requests to the holder.
 *
 * Each contender listens under a name of its own and only then looks for others, so two can never both win. It answers
 * only between winning and letting go, since an answer touches what the lock guards.
 */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, closeSync, existsSync, openSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../model/errors';
import { PRIVATE_FILE } from './files';

const MAX_SOCKET_PATH = 100;
/** Contenders that meet all step back, so each tries again after a pause of its own. */
const TRIES = 6;
const MAX_PAUSE_MS = 40;
/** A reset means that the listener closed with us in its backlog. */
const NOBODY_LISTENS = ['ECONNREFUSED', 'ENOENT', 'ECONNRESET'];

export interface Lock {
  /** Keeps the lock, but hangs up on further requests, whose senders then try again. */
  stopAnswering(): void;
  release(): void;
}

export type RequestHandler = (request: unknown) => Promise<unknown>;
type Reply = { result: unknown } | { error: string };

/** A socket's path is limited to about 100 bytes, so a deep folder is reached through a descriptor. */
async function withShortPath<T>(dir: string, name: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(join(dir, name)) <= MAX_SOCKET_PATH) return use(join(dir, name));
  const fd = openSync(dir, 'r');
  try {
    return await use(`/proc/self/fd/${fd}/${name}`);
  } finally {
    closeSync(fd);
  }
}

function socketsIn(dir: string, role: string): string[] {
  return existsSync(dir)
    ? readdirSync(dir).filter((name) => name.startsWith(`${role}-`) && name.endsWith('.sock'))
    : [];
}

/** Undefined if nobody listens there any more. */
function dial(dir: string, name: string): Promise<Socket | undefined> {
  return withShortPath(dir, name, async (path) => {
    const socket = connect(path);
    try {
      await once(socket, 'connect');
      return socket;
    } catch (error) {
      if (NOBODY_LISTENS.includes(String(codeOf(error)))) return undefined;
      throw error;
    }
  });
}

function serve(socket: Socket, answer: RequestHandler, isAnswering: () => boolean): void {
  const chunks: Buffer[] = [];
  socket.on('error', () => socket.destroy());
  socket.on('data', (chunk) => chunks.push(chunk));
  socket.on('end', async () => {
    if (chunks.length === 0 || !isAnswering()) return void socket.end();
    let reply: Reply;
    try {
      reply = { result: (await answer(JSON.parse(Buffer.concat(chunks).toString()))) ?? null };
    } catch (error) {
      reply = { error: messageOf(error) };
    }
    socket.end(`${JSON.stringify(reply)}\n`);
  });
}

/** Removes the sockets of the dead on its way. */
async function othersListen(dir: string, role: string, own: string): Promise<boolean> {
  for (const other of socketsIn(dir, role).filter((name) => name !== own)) {
    const socket = await dial(dir, other);
    socket?.destroy();
    if (socket) return true;
    rmSync(join(dir, other), { force: true });
  }
  return false;
}

async function contend(dir: string, role: string, answer: RequestHandler): Promise<Lock | undefined> {
  const own = `${role}-${randomBytes(4).toString('hex')}.sock`;
  let answering = false;
  const server = createServer({ allowHalfOpen: true }, (socket) => serve(socket, answer, () => answering)).unref();
  try {
    await withShortPath(dir, own, (path) => once(server.listen(path), 'listening'));
  } catch (error) {
    throw new Error(`cannot write in ${dir} (${codeOf(error)}); run as its owner, or give --data-dir another folder`);
  }
  const lock: Lock = {
    stopAnswering() {
      answering = false;
    },
    release() {
      answering = false;
      server.close();
      rmSync(join(dir, own), { force: true });
    },
  };
  try {
    chmodSync(join(dir, own), PRIVATE_FILE);
    // Between our bind and our listen, a rival may have taken our socket for dead. Nobody would see a lock without one.
    answering = !(await othersListen(dir, role, own)) && existsSync(join(dir, own));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  } finally {
    if (!answering) lock.release();
  }
  return answering ? lock : undefined;
}

/** Undefined if another process holds the lock. */
export async function tryLock(dir: string, role: string, answer: RequestHandler): Promise<Lock | undefined> {
  for (let tries = 1; ; tries++) {
    const lock = await contend(dir, role, answer);
    if (lock || tries === TRIES) return lock;
    await sleep(Math.random() * MAX_PAUSE_MS);
  }
}

/** Undefined if nobody holds the lock. */
export async function askHolder<T>(dir: string, role: string, request: unknown): Promise<{ result: T } | undefined> {
  for (const name of socketsIn(dir, role)) {
    const socket = await dial(dir, name);
    if (!socket) continue;
    const answer = await text(socket.end(JSON.stringify(request))).catch(() => '');
    // A holder that hangs up was on its way out.
    if (!answer.endsWith('\n')) continue;
    const reply: Reply = JSON.parse(answer);
    if ('error' in reply) throw new Error(reply.error);
    return reply as { result: T };
  }
  return undefined;
}
