/** Finds the error that a program ended with: the root cause of a trace, or else the last fatal line. */
import { stripVTControlCharacters } from 'node:util';
import { maskSecrets } from '../../model/mask';
import { capped } from '../../model/text';
import { printable } from '../../model/wording';
import type { Exception } from '../payload';
import { LOG } from '../timing';
import {
  AFTERMATH,
  FRAME,
  HINTS,
  LEVEL,
  PATTERNS,
  type Pattern,
  RANKS,
  type Rank,
  ROOT_IS_ABOVE,
  rankOfLevel,
  TAG,
  WINDING_DOWN,
} from './patterns';
import { type Fields, fieldsOf } from './structured';

/** Patterns see this much of a line. */
const MAX_LINE = 2048;
const [MAX_TYPE_BYTES, MAX_MESSAGE_BYTES] = [256, 512];
/** A program that printed more ordinary lines than this after an error lived on. */
const REACH = { fatal: 50, trace: 3, error: 3, hint: 0.9 };
/** What a line about winding down counts for, since a busy server also closes things all the time. */
const WINDING = 0.1;
/** Bytes alone would not bound the time that short lines take. */
export const MOST_LINES = 20_000;

/** Its text is masked. */
export interface Line {
  readonly text: string;
  readonly stream?: string;
  /** How long before the run's end it was printed, in milliseconds. */
  readonly age?: number;
}

interface Reading extends Exception {
  readonly rank: Rank;
  readonly isFatal: boolean;
}

export interface Found extends Reading {
  /** Its line's index. */
  readonly at: number;
}

/** A number is how much a line counts as a sign of life, which for a frame is 0. */
type Kind = Reading | number | 'chain';

/** Errors with no ordinary line between them, as the best of them, and how many ordinary lines follow in its stream. */
interface Incident extends Found {
  readonly followers: number;
}

const weight = ({ rank }: Reading): number => RANKS.indexOf(rank);

const plain = (text: string): string =>
  stripVTControlCharacters(text.slice(0, MAX_LINE))
    .replace(/[\r\u2028\u2029]/g, ' ')
    .trimEnd();

const lifeIn = (line: string): number => (WINDING_DOWN.test(line) ? WINDING : 1);

function matchOf(patterns: readonly Pattern[], text: string, offset: number): Reading | undefined {
  for (const { regex, rank, isFatal } of patterns) {
    regex.lastIndex = offset;
    const { type, message } = regex.exec(text)?.groups ?? {};
    if (type || message) return { rank, isFatal, type, message };
  }
  return undefined;
}

/** A secret's form can show only once its field is decoded, so each is masked again. */
function kindOfFields({ level, message = '', error = '', type, long }: Fields): Kind {
  const rank = level ? rankOfLevel(level) : error || type ? 'error' : undefined;
  if (level && !rank) return lifeIn(plain(message));
  const within = [...new Set([...long, message])].flatMap(
    (text) => incidentsIn(linesIn(maskSecrets(text)), false).incidents,
  );
  const trace = within.find((each) => each.rank === 'trace');
  if (trace) return { ...trace, isFatal: trace.isFatal || rank === 'fatal' };
  if (!rank) return within[0] ?? 1;
  const texts = [...new Set([type && error ? '' : message, error])];
  const said = texts.flatMap((text) => maskSecrets(text).trim().split('\n', 1)[0] || []).join(': ');
  return said ? { rank, isFatal: rank === 'fatal', type: type && maskSecrets(type), message: said } : 0;
}

/** `text` is its stream's lines without their tags, and `offset` where this one begins. */
function kindOf(line: string, text: string, offset: number): Kind {
  const untagged = line.replace(TAG, '');
  if (!untagged || AFTERMATH.test(untagged)) return 0;
  if (ROOT_IS_ABOVE.test(untagged)) return 'chain';
  const reading = matchOf(PATTERNS, text, offset);
  if (reading) return reading;
  if (/^\s+(?:at |\.{3} |File ")/.test(untagged)) return 0;
  const [prefix, level] =
    LEVEL.exec(line)
      ?.slice(1)
      .filter((group) => group !== undefined) ?? [];
  const rank = level && rankOfLevel(level);
  if (rank) return { rank, isFatal: rank === 'fatal', message: line.slice(prefix?.replace(/\[$/, '').length) };
  if (level) return lifeIn(line);
  return (/^\s/.test(untagged) ? undefined : matchOf(HINTS, text, offset)) ?? (FRAME.test(untagged) ? 0 : lifeIn(line));
}

/** The last of the highest rank, unless a chain says that the one before it is its cause. */
function bestOf(kinds: readonly (readonly [at: number, Kind])[]): Found | undefined {
  let best: Found | undefined;
  let [isEffect, isFatal] = [false, false];
  for (const [at, kind] of kinds) {
    if (kind === 'chain') isEffect = true;
    if (typeof kind !== 'object') continue;
    if (!best || weight(kind) > weight(best) || (weight(kind) === weight(best) && !isEffect)) best = { ...kind, at };
    if (kind.rank === 'trace') isEffect = false;
    isFatal ||= kind.isFatal;
  }
  return best && { ...best, isFatal };
}

/** Those of one stream, the latest first, as far back as any can be in reach. `isOpen`: that is further than the lines go. */
function incidentsIn(
  lines: readonly (Line & { readonly at: number })[],
  hasFields: boolean,
): { incidents: Incident[]; isOpen: boolean } {
  const texts = lines.map(({ text }) => plain(text));
  const untagged = texts.map((text) => text.replace(TAG, ''));
  const [whole, incidents] = [untagged.join('\n'), [] as Incident[]];
  let [offset, life, followers, isInTrace] = [whole.length + 1, 0, 0, false];
  let kinds: [number, Kind][] = [];
  function close(): void {
    const best = bestOf(kinds.reverse());
    if (best) incidents.push({ ...best, followers });
    kinds = [];
  }
  for (const [index, { at, text, age = 0 }] of [...lines.entries()].reverse()) {
    const [line = '', next] = [untagged[index], lines[index + 1]];
    offset -= line.length + 1;
    const fields = hasFields ? fieldsOf(text) : undefined;
    const kind = fields ? kindOfFields(fields) : kindOf(texts[index] ?? '', whole, offset);
    // Between an exception and its frames, or the next of its chain, there can be more of its message.
    const counts = typeof kind === 'number' && (!isInTrace || fields) ? kind : 0;
    const isApart = next && !isInTrace && (age - (next.age ?? 0) > LOG.incident || next.at - at > REACH.fatal);
    if (counts === 1 || isApart) close();
    life += counts;
    if (life > REACH.fatal) break;
    if (kinds.length === 0) followers = life;
    if (typeof kind !== 'number') kinds.push([at, kind]);
    isInTrace = typeof kind !== 'object' && (isInTrace || kind === 'chain' || /^\s+at /.test(line));
  }
  close();
  return { incidents, isOpen: life <= REACH.fatal };
}

/** Whether the program can have died of it. A trace is on one stream, and what the other had buffered comes out after it. */
function isInReach({ at, rank, isFatal, followers }: Incident, lines: readonly Line[]): boolean {
  const { stream, age = 0 } = lines[at] as Line;
  const mayBeBuffered = (line: Line): boolean => (isFatal || rank === 'trace') && age - (line.age ?? 0) <= LOG.buffered;
  const others = lines.slice(at).filter((line) => line.stream !== stream && !mayBeBuffered(line));
  const life = others.reduce((sum, { text }) => sum + lifeIn(text.slice(0, MAX_LINE)), followers);
  if (!isFatal) return age <= LOG.afterError && life <= REACH[rank];
  // Some servers call the end of one connection fatal.
  return age <= LOG.afterFatal && life <= REACH[rank === 'fatal' && age > LOG.afterError ? 'error' : 'fatal'];
}

/** Of two, the later, unless that is a plain error and the earlier is more. */
export function better<T extends Reading>(earlier: T | undefined, later: T | undefined): T | undefined {
  if (!earlier || !later) return earlier ?? later;
  return !later.isFatal && weight(later) < weight(earlier) ? earlier : later;
}

const tidy = (text = '', maxBytes: number): string | undefined =>
  capped(printable(plain(text).replace(/\s+/g, ' ').trim()), maxBytes) || undefined;

const linesIn = (text: string): (Line & { at: number })[] =>
  text
    .split('\n')
    .slice(-MOST_LINES)
    .map((line, at) => ({ text: line, at }));

/** `wantsMore`: earlier lines could change the answer. Streams are copied apart, so one's lines can fall among the other's trace. */
export function findError(lines: readonly Line[]): { found: Found | undefined; wantsMore: boolean } {
  const streams = [...new Set(lines.map(({ stream }) => stream))].map((stream) =>
    incidentsIn(
      lines.flatMap((line, at) => (line.stream === stream ? { ...line, at } : [])),
      true,
    ),
  );
  const all = streams
    .flatMap(({ incidents }) => incidents)
    .sort((a, b) => a.at - b.at)
    .slice(-REACH.fatal);
  const inReach = all.filter((incident) => isInReach(incident, lines));
  const ageOf = (incident: Found | undefined): number => lines[incident?.at ?? 0]?.age ?? 0;
  const best = inReach
    .filter((each) => each.isFatal || ageOf(each) - ageOf(inReach.at(-1)) <= LOG.incident)
    .reduce<Found | undefined>(better, undefined);
  return {
    found: best && { ...best, type: tidy(best.type, MAX_TYPE_BYTES), message: tidy(best.message, MAX_MESSAGE_BYTES) },
    wantsMore: streams.every(({ isOpen }) => isOpen),
  };
}

/** Of masked text with no times, such as a termination message. */
export const errorIn = (text = ''): Found | undefined => findError(linesIn(text)).found;
