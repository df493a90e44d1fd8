/**
 * A lock on a folder, held by listening on a unix socket in it. The kernel closes the socket with its process, so a
 * crash leaves nothing that blocks, whatever pid or container comes next. The socket also carries requests to the holder.
 *
 * Each contender listens under a name of its own and only then looks for others, so two can never both win. It answers
 * only between winning and letting go, since an answer touches what the lock guards.
 */
import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../model/errors';
import { identityOf, PRIVATE_FILE } from './files';
import { dial, listen, removeSocket } from './sockets';

/** Contenders that meet all step back, so each tries again after a pause of its own. */
const TRIES = 6;
const MAX_PAUSE_MS = 40;
const PROBE_MS = 250;

export interface Lock {
  /** False once its socket is no longer in the folder, so that others cannot see the lock. */
  isHeld(): boolean;
  /** Takes the lock again unless it is held. False if another process has it now. The folder must exist. */
  retake(): Promise<boolean>;
  /** Keeps the lock, but hangs up on further requests, whose senders then try again. */
  stopAnswering(): void;
  release(): void;
}

/** `signal` is aborted if the asker goes away before it has its answer. */
export type RequestHandler = (request: unknown, signal: AbortSignal) => Promise<unknown>;
type Reply = { result: unknown } | { error: string };

export function socketsIn(dir: string, role: string): string[] {
  return existsSync(dir)
    ? readdirSync(dir).filter((name) => name.startsWith(`${role}-`) && name.endsWith('.sock'))
    : [];
}

function serve(socket: Socket, answer: RequestHandler, isAnswering: () => boolean): void {
  const chunks: Buffer[] = [];
  socket.on('error', () => socket.destroy());
  socket.on('data', (chunk) => chunks.push(chunk));
  socket.on('end', async () => {
    if (chunks.length === 0 || !isAnswering()) return void socket.end();
    const asker = new AbortController();
    const abort = (): void => asker.abort(new Error('the asker has hung up'));
    socket.once('close', abort);
    // An asker half-closes after its request, so only a write shows that it has gone. JSON may begin with spaces.
    const probe = setInterval(() => socket.write(' '), PROBE_MS).unref();
    let reply: Reply;
    try {
      reply = { result: (await answer(JSON.parse(Buffer.concat(chunks).toString()), asker.signal)) ?? null };
    } catch (error) {
      reply = { error: messageOf(error) };
    }
    clearInterval(probe);
    socket.off('close', abort).end(`${JSON.stringify(reply)}\n`);
  });
}

/** Removes the sockets of the dead on its way. */
async function othersListen(dir: string, role: string, own: string): Promise<boolean> {
  for (const other of socketsIn(dir, role).filter((name) => name !== own)) {
    const reached = await dial(dir, other);
    if (reached instanceof Socket) reached.destroy();
    if (reached) return true;
    removeSocket(dir, other);
  }
  return false;
}

type Claim = Omit<Lock, 'stopAnswering' | 'retake'>;

async function contend(
  dir: string,
  role: string,
  answer: RequestHandler,
  isAnswering: () => boolean,
): Promise<Claim | undefined> {
  const own = `${role}-${randomBytes(4).toString('hex')}.sock`;
  let won = false;
  let identity: string | undefined;
  let close: () => void;
  try {
    close = await listen(dir, own, (socket) => serve(socket, answer, () => won && isAnswering()));
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw new Error(`cannot write in ${dir} (${cause}); run as its owner, or give --data-dir another folder`);
  }
  const claim: Claim = {
    isHeld: () => won && identityOf(join(dir, own)) === identity,
    release() {
      won = false;
      close();
    },
  };
  try {
    chmodSync(join(dir, own), PRIVATE_FILE);
    // Between our bind and our listen, a rival may have taken our socket for dead. Nobody would see a lock without one.
    if (!(await othersListen(dir, role, own))) identity = identityOf(join(dir, own));
    won = identity !== undefined;
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  } finally {
    if (!won) claim.release();
  }
  return won ? claim : undefined;
}

/** Undefined if another process holds the lock. */
export async function tryLock(dir: string, role: string, answer: RequestHandler): Promise<Lock | undefined> {
  let answering = true;
  let released = false;
  let claim: Claim | undefined;
  let taking: Promise<boolean> | undefined;

  async function take(): Promise<boolean> {
    claim?.release();
    for (let tries = 1; !released; tries++) {
      claim = await contend(dir, role, answer, () => answering);
      if (claim || tries === TRIES) break;
      await sleep(Math.random() * MAX_PAUSE_MS);
    }
    if (released) claim?.release();
    return claim !== undefined && !released;
  }

  const lock: Lock = {
    isHeld: () => claim?.isHeld() ?? false,
    async retake() {
      if (lock.isHeld()) return true;
      taking ??= take().finally(() => {
        taking = undefined;
      });
      return taking;
    },
    stopAnswering() {
      answering = false;
    },
    release() {
      released = true;
      claim?.release();
    },
  };
  return (await lock.retake()) ? lock : undefined;
}

/** Undefined if nobody holds the lock. `signal` hangs up, which tells the holder to give up too. */
export async function askHolder<T>(
  dir: string,
  role: string,
  request: unknown,
  signal?: AbortSignal,
): Promise<{ result: T } | undefined> {
  for (const name of socketsIn(dir, role)) {
    const socket = await dial(dir, name);
    if (!socket) continue;
    if (socket === 'private')
      throw new Error(
        `a process of another user holds ${join(dir, name)}; run as that user, or remove that file if the process is gone`,
      );
    const reading = text(socket.end(JSON.stringify(request)));
    if (signal) addAbortSignal(signal, socket);
    const answer = await reading.catch(() => '');
    signal?.throwIfAborted();
    // A holder that hangs up was on its way out.
    if (!answer.endsWith('\n')) continue;
    const reply: Reply = JSON.parse(answer);
    if ('error' in reply) throw new Error(reply.error);
    return reply as { result: T };
  }
  return undefined;
}
