import { MASK, maskSecrets } from '../model/mask';
import { printable } from '../model/wording';
import { type StreamName, writeTo } from './output';

export const LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export type Level = (typeof LEVELS)[number];

export interface LogSettings {
  readonly level: Level;
  readonly encoding: 'console' | 'json';
  readonly fields?: Readonly<Record<string, string>>;
  readonly stream?: StreamName;
}

export type Log = Record<Level, (message: string) => void>;

/** Shorter secrets would match ordinary words, and masking those would give the secret away. */
const MIN_SECRET_LENGTH = 4;
const MAX_WAITING_BYTES = 256 * 1024;

let settings: LogSettings = { level: 'info', encoding: 'console' };
/** The longest first, so that masking one cannot hide that another holds it. */
let secrets: string[] = [];

export function configureLog(next: LogSettings): void {
  settings = next;
}

/** Back ends and proxies sometimes echo a request in their errors, so known secrets are masked on the way out. */
export function hideSecret(secret: string): void {
  if (secrets.includes(secret)) return;
  // A token can come back without the scheme that it had in its header.
  const forms = [secret, secret.replace(/^[A-Za-z][\w-]* +(?=\S{8,}$)/, '')].filter(
    (form) => form.length >= MIN_SECRET_LENGTH,
  );
  secrets = [...new Set([...secrets, ...forms])].sort((a, b) => b.length - a.length);
}

export function redact(text: string): string {
  let result = text;
  for (const secret of secrets) result = result.replaceAll(secret, MASK);
  return result;
}

/** A back end's message, on one line. It is masked first, since a secret that is cut would no longer be recognised. */
export function excerpt(text: string, maxLength: number): string {
  const line = maskSecrets(redact(text)).replace(/\s+/g, ' ').trim();
  return line.length > maxLength ? `${line.slice(0, maxLength)}...` : line;
}

function format(level: Level, component: string, message: string): string {
  const ts = new Date().toISOString();
  const msg = redact(message);
  const extra = Object.entries(settings.fields ?? {}).map(([key, value]) => ` ${key}=${value}`);
  const line =
    settings.encoding === 'json'
      ? JSON.stringify({ ...settings.fields, level, ts, component, msg })
      : printable(`${ts} ${level.padEnd(5)} ${component}: ${msg}${extra.join('')}`);
  return `${line}\n`;
}

/** Empty if the level is not logged. */
export function logLine(level: Level, component: string, message: string): string {
  return LEVELS.indexOf(level) < LEVELS.indexOf(settings.level) ? '' : format(level, component, message);
}

export function logStream(): StreamName {
  return settings.stream ?? 'stderr';
}

let [waitingBytes, dropped, droppedInAll] = [0, 0, 0];

export const droppedLogLines = (): number => droppedInAll;

/** Nothing waits for our own log, so a line that its stream does not take is dropped and counted. */
function drop(): void {
  dropped++;
  droppedInAll++;
}

async function put(line: string): Promise<void> {
  const bytes = Buffer.from(line);
  waitingBytes += bytes.length;
  const isWritten = await writeTo(logStream(), { bytes }).then(() => true, drop);
  waitingBytes -= bytes.length;
  if (!isWritten || waitingBytes > 0 || dropped === 0) return;
  const notice = format('warn', 'log', `dropped ${dropped} line(s) here, since ${logStream()} did not take them`);
  dropped = 0;
  void put(notice);
}

function write(level: Level, component: string, message: string): void {
  const line = logLine(level, component, message);
  if (line && waitingBytes < MAX_WAITING_BYTES) void put(line);
  else if (line) drop();
}

export function createLog(component: string): Log {
  return {
    debug: (message) => write('debug', component, message),
    info: (message) => write('info', component, message),
    warn: (message) => write('warn', component, message),
    error: (message) => write('error', component, message),
  };
}

/** For faults that can recur with every record: writes one, then nothing for a minute. */
export function throttled(write: (message: string) => void): (message: string) => void {
  let quietUntil = 0;
  return (message) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + 60_000;
    write(message);
  };
}
