import { constants } from 'node:fs';
import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { holdingThread, inTurn } from '../../model/blocking';
import { PRIVATE_FILE } from '../../storage/files';
import { resourceOf, type StreamName, type Unwritten, writeTo, writeWhenReady } from '../../telemetry/output';

const { O_APPEND, O_CREAT, O_NOCTTY, O_NONBLOCK, O_TRUNC, O_WRONLY } = constants;
/** Otherwise opening a FIFO would wait for a reader, in a thread of the pool. */
const FLAGS = O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY;

/** These are not opened: a socket cannot be, and a file would get a second offset. */
const OWN_STREAMS: readonly (readonly [RegExp, StreamName])[] = [
  [/^\/(dev\/stdout|(dev|proc\/self)\/fd\/1)$/, 'stdout'],
  [/^\/(dev\/stderr|(dev|proc\/self)\/fd\/2)$/, 'stderr'],
];

interface Options {
  readonly append: boolean;
  readonly create_directory: boolean;
}

/** What each path was when it was last opened. It outlives a reload, which must not empty a file again. */
const opened = new Map<string, { readonly resource: string; readonly stream?: FileHandle }>();

async function appendWhole(file: FileHandle, size: number, text: Unwritten): Promise<void> {
  try {
    await file.writeFile(text.bytes);
    await file.datasync();
  } catch (error) {
    // Half a line, as a full disk leaves it, would spoil the next one too.
    await file.truncate(size);
    throw error;
  }
  text.bytes = Buffer.alloc(0);
}

/** Writes only to a regular file. Anything else stays open, since a FIFO's reader would take a close for the end. */
async function openAndWrite(path: string, options: Options, text: Unwritten): Promise<void> {
  const before = opened.get(path);
  if (options.create_directory) await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const file = await open(path, options.append || before ? FLAGS : FLAGS | O_TRUNC, PRIVATE_FILE);
  let stream: FileHandle | undefined;
  try {
    const stats = await file.stat();
    const resource = resourceOf(stats);
    if (!stats.isFile()) stream = before?.resource === resource ? before.stream : file;
    opened.set(path, { resource, stream });
    if (before?.stream !== stream) await before?.stream?.close();
    if (!stream) await appendWhole(file, stats.size, text);
  } finally {
    if (stream !== file) await file.close();
  }
}

/** The path is opened anew for each write, so that it can be rotated. */
export async function writeToPath(path: string, options: Options, text: Unwritten): Promise<void> {
  const own = OWN_STREAMS.find(([pattern]) => pattern.test(path));
  if (own) return writeTo(own[1], text);
  await inTurn(opened.get(path)?.resource ?? dirname(path), () => holdingThread(openAndWrite(path, options, text)));
  const { resource, stream } = opened.get(path) ?? {};
  if (resource && stream && text.bytes.length > 0) await inTurn(resource, () => writeWhenReady(stream.fd, text));
}
