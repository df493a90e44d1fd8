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
  WINDING_DOWN,
} from './patterns';
import { type Fields, fieldsOf } from './structured';

/** Patterns see this much of a line. */
const MAX_LINE = 2048;
const [MAX_TYPE_BYTES, MAX_MESSAGE_BYTES] = [256, 512];
/** A program that printed more ordinary lines than this after an error lived on. */
const REACH = { fatal: 50, trace: 3, error: 3, hint: 0 };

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

/** `rest` is a frame, or a part of winding down. */
type Kind = Reading | 'ordinary' | 'rest' | 'chain';

/** Errors with no ordinary line between them, as the best of them, and how many ordinary lines follow in its stream. */
interface Incident extends Found {
  readonly followers: number;
}

const weight = ({ rank }: Reading): number => RANKS.indexOf(rank);

const plain = (text: string): string =>
  stripVTControlCharacters(text.slice(0, MAX_LINE))
    .replace(/[\r\u2028\u2029]/g, ' ')
    .trimEnd();

function matchOf(patterns: readonly Pattern[], text: string, offset: number): Reading | undefined {
  for (const { regex, rank, isFatal } of patterns) {
    regex.lastIndex = offset;
    const { type, message } = regex.exec(text)?.groups ?? {};
    if (type || message) return { rank, isFatal, type, message };
  }
  return undefined;
}

/** An escape can hide a secret from the mask of the whole line, so each field is masked again. */
function kindOfFields({ level, message = '', error = '', type, long }: Fields): Kind {
  const rank = level ? rankOfLevel(level) : error || type ? 'error' : undefined;
  if (level && !rank) return WINDING_DOWN.test(plain(message)) ? 'rest' : 'ordinary';
  const within = [...new Set([...long, message])].flatMap(
    (text) => incidentsIn(linesIn(maskSecrets(text)), false).incidents,
  );
  const trace = within.find((each) => each.rank === 'trace');
  if (trace) return { ...trace, isFatal: trace.isFatal || rank === 'fatal' };
  if (!rank) return within[0] ?? 'ordinary';
  const texts = [...new Set([type && error ? '' : message, error])];
  const said = texts.flatMap((text) => maskSecrets(text).trim().split('\n', 1)[0] || []).join(': ');
  return said ? { rank, isFatal: rank === 'fatal', type: type && maskSecrets(type), message: said } : 'rest';
}

/** `text` is its stream's lines, and `offset` where this one begins. */
function kindOf(line: string, text: string, offset: number): Kind {
  if (!line || AFTERMATH.test(line)) return 'rest';
  if (ROOT_IS_ABOVE.test(line)) return 'chain';
  const reading = matchOf(PATTERNS, text, offset);
  if (reading) return reading;
  const [prefix, level] =
    LEVEL.exec(line)
      ?.slice(1)
      .filter((group) => group !== undefined) ?? [];
  const rank = level && rankOfLevel(level);
  if (rank) return { rank, isFatal: rank === 'fatal', message: line.slice(prefix?.replace(/\[$/, '').length) };
  const hint = level || /^\s/.test(line) ? undefined : matchOf(HINTS, text, offset);
  return hint ?? ((!level && FRAME.test(line)) || WINDING_DOWN.test(line) ? 'rest' : 'ordinary');
}

/** The last of the highest rank, unless a chain says that the one before it is its cause. */
function bestOf(kinds: readonly (readonly [at: number, Kind])[]): Found | undefined {
  let best: Found | undefined;
  let [isEffect, isFatal] = [false, false];
  for (const [at, kind] of kinds) {
    if (kind === 'chain') isEffect = true;
    if (typeof kind === 'string') continue;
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
  const [whole, incidents] = [texts.join('\n'), [] as Incident[]];
  let [offset, followers, isInTrace] = [whole.length + 1, 0, false];
  let kinds: [number, Kind][] = [];
  function close(): void {
    const best = bestOf(kinds.reverse());
    if (best) incidents.push({ ...best, followers });
    kinds = [];
  }
  for (const [index, { at, text }] of [...lines.entries()].reverse()) {
    const line = texts[index] ?? '';
    offset -= line.length + 1;
    const fields = hasFields ? fieldsOf(text) : undefined;
    const kind = fields ? kindOfFields(fields) : kindOf(line, whole, offset);
    // Between an exception and its frames, or the next of its chain, there can be more of its message.
    if (kind !== 'ordinary' || (isInTrace && !fields)) kinds.push([at, kind]);
    else {
      close();
      if (++followers > REACH.fatal) return { incidents, isOpen: false };
    }
    isInTrace = typeof kind !== 'object' && (isInTrace || kind === 'chain' || /^\s+at /.test(line));
  }
  close();
  return { incidents, isOpen: true };
}

/** Whether the program can have died of it. A trace is on one stream, and what the other had buffered comes out after it. */
function isInReach({ at, rank, isFatal, followers }: Incident, lines: readonly Line[]): boolean {
  const { stream, age = 0 } = lines[at] as Line;
  const mayBeBuffered = (line: Line): boolean => (isFatal || rank === 'trace') && age - (line.age ?? 0) <= LOG.buffered;
  const isWork = (line: Line): boolean =>
    line.stream !== stream && !mayBeBuffered(line) && !WINDING_DOWN.test(plain(line.text));
  const reach = REACH[isFatal ? 'fatal' : rank];
  return (
    age <= (isFatal ? LOG.afterFatal : LOG.afterError) &&
    followers <= reach &&
    followers + lines.slice(at).filter(isWork).length <= reach
  );
}

/** Of two, the later, unless that is a plain error and the earlier is more. */
export function better<T extends Reading>(earlier: T | undefined, later: T | undefined): T | undefined {
  if (!earlier || !later) return earlier ?? later;
  return !later.isFatal && weight(later) < weight(earlier) ? earlier : later;
}

const tidy = (text = '', maxBytes: number): string | undefined =>
  capped(printable(plain(text).replace(/\s+/g, ' ').trim()), maxBytes) || undefined;

const linesIn = (text: string): (Line & { at: number })[] => text.split('\n').map((line, at) => ({ text: line, at }));

/** `wantsMore`: earlier lines could change the answer. Streams are copied apart, so one's lines can fall among the other's trace. */
export function findError(lines: readonly Line[]): { found: Found | undefined; wantsMore: boolean } {
  const streams = [...new Set(lines.map(({ stream }) => stream))].map((stream) =>
    incidentsIn(
      lines.flatMap((line, at) => (line.stream === stream ? { ...line, at } : [])),
      true,
    ),
  );
  const all = streams.flatMap(({ incidents }) => incidents).filter((incident) => isInReach(incident, lines));
  const best = all.sort((a, b) => a.at - b.at).reduce<Found | undefined>(better, undefined);
  return {
    found: best && { ...best, type: tidy(best.type, MAX_TYPE_BYTES), message: tidy(best.message, MAX_MESSAGE_BYTES) },
    wantsMore: streams.every(({ isOpen }) => isOpen),
  };
}

/** Of masked text with no times, such as a termination message. */
export const errorIn = (text = ''): Found | undefined => findError(linesIn(text)).found;
