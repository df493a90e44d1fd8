const NANOS: Readonly<Record<string, number>> = {
  ns: 1,
  us: 1e3,
  µs: 1e3,
  μs: 1e3,
  ms: 1e6,
  s: 1e9,
  m: 60e9,
  h: 3600e9,
};
const PART = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|μs|ms|s|m|h)/gy;

/** A Go duration such as `1h30m` in nanoseconds, or undefined if the text is none. */
export function parseDuration(text: string): bigint | undefined {
  const unsigned = text.replace(/^[+-]/, '');
  if (unsigned === '0') return 0n;
  if (unsigned.length > 64) return undefined;
  let total = 0n;
  let length = 0;
  for (const [part, amount = '', unit = ''] of unsigned.matchAll(PART)) {
    const [whole = '', fraction = ''] = amount.split('.');
    total += (BigInt(whole + fraction) * BigInt(NANOS[unit] ?? 0)) / 10n ** BigInt(fraction.length);
    length += part.length;
  }
  if (length === 0 || length !== unsigned.length || total >= 2n ** 63n) return undefined;
  return text[0] === '-' ? -total : total;
}
