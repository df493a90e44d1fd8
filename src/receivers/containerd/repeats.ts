import { hexDigit } from '../../model/event-id';

const REMEMBERED = 4096;

/** 48 of a UUID's random bits: its last twelve digits. */
function fingerprint(id: string): number {
  let print = 0;
  for (let at = 24; at < 36; at++) print = print * 16 + hexDigit(id.charCodeAt(at));
  return print;
}

/** A shim that gets no answer sends the same envelope again. That is one event, with one id. */
export function repeatSpotter(): (id: string, time: bigint) => boolean {
  const prints = new Float64Array(REMEMBERED);
  const times = new BigInt64Array(REMEMBERED);
  let next = 0;
  let newest = 0n;
  return (id, time) => {
    const print = fingerprint(id);
    // A repeat bears its first time, so an event newer than any before needs no search.
    if (time > newest) newest = time;
    else if (times[prints.indexOf(print)] === time) return true;
    prints[next] = print;
    times[next] = time;
    next = (next + 1) % REMEMBERED;
    return false;
  };
}
