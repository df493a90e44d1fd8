/** The kinds of value that component schemas are built from. */
import { unescape as percentDecoded } from 'node:querystring';
import { z } from 'zod';
import { parseDuration } from './duration';
import { quoteOf } from './quote';

/** What `check` needs to know about a field beyond its type. */
export const traits = z.registry<{
  secret?: true;
  /** It may hold anything, so what was substituted into it may be a secret. */
  freeform?: true;
  /** Empty text is a choice here, so a key with no value does not get the default. */
  mayBeEmpty?: true;
  /** The key is ignored, for this reason. With `noticeIf`, only when that holds for its text, or its items'. */
  notice?: string;
  noticeIf?(...texts: string[]): boolean;
  refusal?: string;
  /** What is refused is a list, so a key with nothing after it asks for nothing. */
  isList?: true;
  /** The key is an older spelling of another, and `convert` gives that one's value from this one's. */
  older?: { key: string; convert(value: never): unknown };
}>();

/** Runs a parser inside a schema, so that what it throws is reported at the value's position. */
export function attempt<T>(context: z.RefinementCtx, parse: () => T, path: PropertyKey[] = []): T {
  try {
    return parse();
  } catch (error) {
    context.addIssue({ code: 'custom', message: (error as Error).message, path, params: { quote: quoteOf(error) } });
    return z.NEVER;
  }
}

export function parsed<T>(parse: (text: string) => T): z.ZodType<T, string> {
  return z.string().transform((text, context) => attempt(context, () => parse(text)));
}

/** A Go duration, in milliseconds. A bare number is nanoseconds, as in the Collector. */
export const duration: z.ZodType<number, string | number> = z
  .union([z.string(), z.number()])
  .transform((input, context) =>
    attempt(context, () => {
      const nanos = typeof input === 'number' ? input : parseDuration(input);
      if (nanos === undefined)
        throw new Error('must be a duration such as 200ms, 5s or 1h30m; there are no days, so 30d is 720h');
      if (typeof input === 'number' && input > 0 && input < 1e6)
        throw new Error('needs a unit, as in 30s; a bare number is nanoseconds');
      if (nanos < 0) throw new Error('must not be negative');
      return Number(nanos) / 1e6;
    }),
  );

/** Node fires a longer timer at once. */
export const interval = duration.refine((ms) => ms <= 500 * 3_600_000, 'must be at most 500h');
export const heartbeatInterval = interval
  .refine((ms) => ms === 0 || ms >= 10, 'must be 0, or at least 10ms; give a unit, as in 1m')
  .prefault('1m');
export const positiveInterval = interval.refine((ms) => ms > 0, 'must be more than 0');

export const count = z.number().int().min(0);

/** One of some words, which the Collector takes in upper case too. */
export function inAnyCase<const T extends string>(...names: T[]): z.ZodType<T, string> {
  return z
    .enum(names.flatMap((name) => [name, name.toUpperCase(), name.charAt(0).toUpperCase() + name.slice(1)]))
    .transform((name) => name.toLowerCase() as T);
}

export const secret = z.string().register(traits, { secret: true });

/** Text that goes into records, or is compared with them: a statement, a condition, a pattern. */
export const freeText = z.string().register(traits, { freeform: true });

/** Any YAML. Its ints arrive as bigint, and its floats as number. */
export const anyValue = z.unknown();

/** Collector keys that only tune something we lack: accepted, with one notice. */
export function ignored<const Key extends string>(
  notice: string,
  ...keys: Key[]
): Record<Key, z.ZodOptional<z.ZodUnknown>> {
  const field = z.unknown().describe(`Ignored: ${notice}`).register(traits, { notice }).optional();
  return Object.fromEntries(keys.map((key) => [key, field])) as Record<Key, typeof field>;
}

const OTHER_CODECS = ['zstd', 'lz4', 'snappy', 'x-snappy-framed', 'zlib', 'deflate', 'br'] as const;

/** True for gzip. The Collector's other codecs differ from it only in speed and size. */
export const compression = z
  .enum(['gzip', 'none', '', 'true', 'false', ...OTHER_CODECS])
  .register(traits, { notice: 'gzip is used', noticeIf: (text) => OTHER_CODECS.some((codec) => codec === text) })
  .transform((name) => !['none', '', 'false'].includes(name))
  .prefault('gzip');

/** A Collector key whose behaviour we lack. */
export function refused(advice: string): z.ZodOptional<z.ZodNever> {
  return z.never().describe(`Not supported: ${advice}`).register(traits, { refusal: advice }).optional();
}

export function refusedList(advice: string): z.ZodOptional<z.ZodNever> {
  return z.never().describe(`Not supported: ${advice}`).register(traits, { refusal: advice, isList: true }).optional();
}

/** An older Collector's key. It is read as if `key` had been given the converted value, unless `key` is given too. */
export function older<T>(
  key: string,
  schema: z.ZodType<T>,
  convert: (value: T) => unknown,
): z.ZodOptional<z.ZodType<T>> {
  return schema.describe(`An older form of ${key}`).optional().register(traits, { older: { key, convert } });
}

/** A Collector switch of which we have just one position. */
export function only(value: boolean, advice: string): z.ZodOptional<z.ZodBoolean> {
  return z
    .boolean()
    .refine((given) => given === value, `cannot be ${!value}: ${advice}`)
    .optional();
}

/** `host:port`, where an empty host means every address. */
export function parseListenAddress(text: string): { host: string; port: number } {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:/]*)):(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65535)
    throw new Error('must be host:port, such as localhost:8888 or 0.0.0.0:13133');
  return { host: bracketed ?? plain ?? '', port: Number(port) };
}

export const listenAddress = parsed(parseListenAddress);

export const headerName = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is not a valid header name');
export const headerValue = secret
  .regex(/^[\t\x20-\x7e]*$/, 'must be ASCII text on one line')
  .register(traits, { secret: true })
  .default('');

/** A map, or the Collector's list of `{name, value}`. */
export const headers: z.ZodType<Record<string, string>> = z
  .union([z.record(headerName, headerValue), z.array(z.strictObject({ name: headerName, value: headerValue }))])
  .transform((given) => {
    const pairs = Array.isArray(given) ? given.map(({ name, value }) => [name, value] as const) : Object.entries(given);
    // HTTP/2 drops a header whose value ends in a space, as `Bearer ${env:UNSET}` does.
    return Object.fromEntries(pairs.map(([name, value]) => [name, value.trim()]));
  })
  .prefault({});

/** Throws unless the text is an http or https URL. It does not quote the text, which may hold a password. */
export function parseHttpUrl(text: string, example: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error(`must be an http or https URL, such as ${example}`);
  return url;
}

/** Where people open the page. It goes into links, so it may hold no secret. */
export function parsePageUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname || url.pathname.includes(';'))
    throw new Error('must be an http or https address with no user or query, such as https://ops.example/failures/');
  return new URL(url.href.replace(/\/?$/, '/'));
}

export interface Login {
  readonly username: string;
  readonly password: string;
}

/** Removes `user:password@` from the URL, so that no message can show it. */
export function takeLogin(url: URL): Login | undefined {
  const [username, password] = [percentDecoded(url.username), percentDecoded(url.password)];
  [url.username, url.password] = ['', ''];
  return username || password ? { username, password } : undefined;
}

/** The kinds of proxy, and their default ports. */
export const PROXY_PORTS: Readonly<Record<string, number>> = {
  'http:': 80,
  'https:': 443,
  'socks5:': 1080,
  'socks5h:': 1080,
};

/** Empty text, as from a variable that is not set, is no proxy. */
export const proxyUrl = parsed((text) => {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (text !== '' && !(url?.hostname && url.protocol in PROXY_PORTS))
    throw new Error('must be an http, https or socks5 URL, such as http://proxy:3128');
  return url;
}).optional();
