import { hexDigit } from '../../../model/event-id';

const REMEMBERED = 4096;

/** 48 of a UUID's random bits: its last twelve digits. */
function fingerprint(id: string): number {
  let print = 0;
  for (let at = 24; at < 36; at++) print = print * 16 + hexDigit(id.charCodeAt(at));
  return print;
}

/** A shim that gets no answer sends the same envelope again. That is one event, with one id. */
export function repeatDetector(): (id: string, time: bigint) => boolean {
  const prints = new Float64Array(REMEMBERED);
  const times = new BigInt64Array(REMEMBERED);
  // How many of the prints end in each 16 bits. For most new events that is none, which spares the search.
  const endings = new Uint16Array(2 ** 16);
  const tally = (print: number, change: number): void => {
    endings[print & 0xffff] = (endings[print & 0xffff] ?? 0) + change;
  };
  tally(0, REMEMBERED);
  let next = 0;
  return (id, time) => {
    const print = fingerprint(id);
    if (endings[print & 0xffff] !== 0 && times[prints.indexOf(print)] === time) return true;
    tally(prints[next] ?? 0, -1);
    tally(print, 1);
    prints[next] = print;
    times[next] = time;
    next = (next + 1) % REMEMBERED;
    return false;
  };
}
