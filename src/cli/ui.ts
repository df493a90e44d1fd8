import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseListenAddress, parsePageUrl } from '../config/fields';
import { codeOf, messageOf, UsageError } from '../model/errors';
import { clickhouseOf, type Target } from '../service/clickhouse';
import { followSecrets } from '../service/secret-watch';
import { hideSecret } from '../telemetry/log';
import type { Backend } from '../ui/server/answers';
import { type Serving, startServer } from '../ui/server/server';
import type { Flags } from './arguments';
import { dataDirFor, planFor, sourcesFor } from './config-flags';
import { targetOf } from './data-commands';
import { note, print } from './output';

const TOKEN = /^[\w+/=.~-]{16,256}$/;

function parsedFlag<T>(name: string, text: string, parse: (text: string) => T): T {
  try {
    return parse(text);
  } catch (error) {
    throw new UsageError(`--${name} ${messageOf(error)}`);
  }
}

function addressOf(text: string): { host: string; port: number } {
  // A port alone, or a host alone, leaves the other to its default.
  const whole = /^\d+$/.test(text) ? `127.0.0.1:${text}` : /^([^:]+|\[.*\])$/.test(text) ? `${text}:0` : text;
  return parsedFlag('listen', whole, parseListenAddress);
}

function tokenIn(file: string): string {
  let token: string;
  try {
    token = readFileSync(file, 'utf8').trim();
  } catch (error) {
    throw new UsageError(`cannot read --token-file ${file} (${codeOf(error)})`);
  }
  if (!TOKEN.test(token))
    throw new UsageError(
      `${file} must hold a token of 16 to 256 letters, digits or +/=._~-, as "openssl rand -hex 24" prints`,
    );
  hideSecret(token);
  return token;
}

export function servingOf({
  listen = '0',
  url,
  host: hosts,
  'token-file': tokenFile,
}: Flags): Serving & { tokenFile?: string } {
  return {
    ...addressOf(listen),
    hosts,
    url: url === undefined ? undefined : parsedFlag('url', url, parsePageUrl),
    token: tokenFile === undefined ? randomBytes(24).toString('base64url') : tokenIn(tokenFile),
    tokenFile,
  };
}

/** These say where the tables are, and hold no secret. An endpoint with a user or a query might. */
const PLAIN_SET =
  /^exporters(\.|::)[^=]*(\.|::)((database|table|cluster_name|username)=[\w.-]*|endpoint=(embedded|https?:\/\/[\w.:[\]-]+\/?))$/;

/** The flags that lead `report` to the same tables. Another `--set`, or a config that is not a file, may hold a secret. */
function sharedFlags({
  config = [],
  set = [],
  'data-dir': dataDir,
  exporter,
}: Flags): Pick<Backend, 'flags' | 'omitted'> {
  const files = config.map((each) => each.replace(/^file:/, '')).filter((file) => existsSync(file));
  const flags: [string, string | undefined][] = [
    ...files.map((file): [string, string] => ['config', resolve(file)]),
    ...set.filter((each) => PLAIN_SET.test(each)).map((each): [string, string] => ['set', each]),
    ['data-dir', dataDir && resolve(dataDir)],
    ['exporter', exporter],
  ];
  return {
    flags: flags.filter((flag): flag is [string, string] => flag[1] !== undefined),
    omitted: [
      ...(files.length < config.length ? ['--config'] : []),
      ...set.filter((each) => !PLAIN_SET.test(each)).map((each) => `--set ${/^[\w.:/-]*(?==)/.exec(each)?.[0] ?? ''}`),
    ],
  };
}

/** Until a signal. `recording` is the demo's range, which the link then opens. */
export async function servePage(
  target: Target,
  serving: ReturnType<typeof servingOf>,
  flags: Flags,
  recording?: { since: string; until: string },
): Promise<void> {
  const stopped = new Promise((stop) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
  });
  const { url, address, isLoopback, stop } = await startServer(serving, {
    target,
    ...sharedFlags(flags),
    isRecording: recording !== undefined,
  });
  if (!isLoopback)
    note(
      `warning: other machines can reach ${address}, and the token and pods' last lines cross the network in clear; put it behind a proxy with TLS, as docs/page.md shows`,
    );
  const { token, tokenFile } = serving;
  const search = `${new URLSearchParams({ ...recording, token: tokenFile ? 'TOKEN' : token })}`.replaceAll('%3A', ':');
  print(`The page is at ${url}?${search}\n`);
  note(`${tokenFile ? `TOKEN is in ${tokenFile}. ` : ''}It listens on ${address} until you press Ctrl-C.`);
  await stopped;
  await stop();
}

export function ui(flags: Flags): Promise<void> {
  const serving = servingOf(flags);
  const plan = planFor(flags);
  const currentPlan = followSecrets(plan, sourcesFor(flags));
  const read: Target['read'] = async (use, options) =>
    clickhouseOf(await currentPlan(), dataDirFor(flags), flags.exporter).read(use, options);
  return servePage({ ...targetOf(flags, plan), read }, serving, flags);
}
