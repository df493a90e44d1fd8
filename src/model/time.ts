export const MILLISECOND = 1_000_000n;
export const SECOND = 1_000_000_000n;

export function now(): bigint {
  return BigInt(Date.now()) * MILLISECOND;
}

export function toMillis(time: bigint): number {
  return Number(time / MILLISECOND);
}

export function fromMillis(millis: number): bigint {
  return BigInt(Math.round(millis)) * MILLISECOND;
}

export function earliest(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

export function latest(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

let lastSeconds = 0;
let lastPrefix = '1970-01-01T00:00:00.';

/** RFC 3339 with nine digits. Neighbouring events mostly share a second, and formatting a Date is slow. */
export function formatTimestamp(seconds: number, nanos: number): string {
  if (seconds !== lastSeconds) {
    lastPrefix = new Date(seconds * 1000).toISOString().slice(0, -4);
    lastSeconds = seconds;
  }
  return `${lastPrefix}${String(nanos).padStart(9, '0')}Z`;
}

export function splitTime(time: bigint): [seconds: number, nanos: number] {
  return [Number(time / SECOND), Number(time % SECOND)];
}

export function formatTime(time: bigint): string {
  return formatTimestamp(...splitTime(time));
}
