/** Notices that a password, a token or a certificate has been replaced on disk. The kubelet does that with no signal. */
import { statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Sources } from '../config/load';
import { readText } from '../config/read';
import type { TlsConfig } from '../config/tls';
import { inTurn } from '../model/blocking';
import { effectiveConfig } from './describe';
import { inUse, makePlan, type Plan } from './plan';

const POLL_MS = 10_000;
const MIN_POLL_MS = 100;

interface Watched {
  /** Undefined if it could not be read. */
  text: string | undefined;
  stamp?: string;
}

export interface SecretWatch {
  /** The files that have changed since the last look. */
  changes(): Promise<string[]>;
  /** Calls back with the files that have changed, and again at each look until it resolves with true. */
  start(onChange: (paths: string[]) => Promise<boolean>): void;
  stop(): void;
}

function tryRead(path: string): string | undefined {
  try {
    // A pipe, such as /dev/stdin, can be read only once.
    return statSync(path).isFile() ? readText(path) : undefined;
  } catch {
    return undefined;
  }
}

/** Follows links, so it changes when one is swapped. It is asked off the main thread, in case the disk has hung. */
async function stampOf(path: string): Promise<string | undefined> {
  const found = await stat(path, { bigint: true }).catch(() => undefined);
  return found?.isFile() ? [found.dev, found.ino, found.size, found.mtimeNs, found.ctimeNs].join() : undefined;
}

const tlsOf = (plan: Plan): TlsConfig[] =>
  inUse(plan, 'exporters').flatMap(({ config }) => (config as { tls?: TlsConfig }).tls ?? []);

/** Call before the plan is applied, so that a change while its certificates are being read is not missed. */
export function watchSecrets(plan: Plan): SecretWatch {
  const certificates = tlsOf(plan).flatMap((tls) => [tls.ca_file, tls.cert_file, tls.key_file]);
  const texts = [
    ...certificates.flatMap((path) => (path ? [[path, tryRead(path)] as const] : [])),
    ...plan.files.values,
    ...plan.files.configs,
  ];
  const files = new Map(texts.map(([path, text]): [string, Watched] => [path, { text }]));
  const everyMs = Math.max(MIN_POLL_MS, Math.min(POLL_MS, ...tlsOf(plan).map((tls) => tls.reload_interval || POLL_MS)));
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;

  async function changes(): Promise<string[]> {
    const changed: string[] = [];
    for (const [path, file] of files) {
      const stamp = await stampOf(path);
      // A file that is missing is in the middle of its swap, or else there is nothing better to move to.
      if (!stamp || stamp === file.stamp) continue;
      const text = tryRead(path);
      if (text === undefined) continue;
      if (text !== file.text) changed.push(path);
      Object.assign(file, { stamp, text });
    }
    return changed;
  }

  function start(onChange: (paths: string[]) => Promise<boolean>, pending: readonly string[] = []): void {
    if (stopped || files.size === 0) return;
    timer = setTimeout(async () => {
      const changed = [...new Set([...pending, ...(await changes())])];
      const isSettled = changed.length === 0 || stopped || (await onChange(changed));
      start(onChange, isSettled ? [] : changed);
    }, everyMs).unref();
  }

  return {
    changes,
    start,
    stop() {
      stopped = true;
      clearTimeout(timer);
    },
  };
}

/** A config file may be a mounted Secret too. Any other edit of one waits for a SIGHUP, since it may be half done. */
function ifOnlySecretsDiffer(running: Plan, sources: Sources): Plan | undefined {
  try {
    const edited = makePlan(sources);
    const looksSame = (display: 'redacted' | 'unredacted'): boolean =>
      isDeepStrictEqual(effectiveConfig(running, display), effectiveConfig(edited, display));
    return looksSame('redacted') && !looksSame('unredacted') ? edited : undefined;
  } catch {
    return undefined;
  }
}

/** The running plan with its secrets as they are now. Undefined if none is among the `changed` files. */
export function withFreshSecrets(running: Plan, sources: Sources, changed: readonly string[]): Plan | undefined {
  const { configs, values } = running.files;
  const kept = [...configs, ...values].filter(([path]) => !changed.includes(path));
  const edited =
    changed.some((path) => configs.has(path)) && ifOnlySecretsDiffer(running, { ...sources, texts: new Map(kept) });
  if (edited) return edited;
  if (changed.every((path) => configs.has(path))) return undefined;
  return makePlan({ ...sources, texts: new Map([...kept, ...configs]) });
}

/** For a command that runs for long. Each call gives the plan with its secrets as they are now, or as they last were valid. */
export function followSecrets(first: Plan, sources: Sources): () => Promise<Plan> {
  const watch = watchSecrets(first);
  let [plan, changed] = [first, [] as string[]];
  return () =>
    inTurn('secrets', async () => {
      changed = [...new Set([...changed, ...(await watch.changes())])];
      try {
        [plan, changed] = [withFreshSecrets(plan, sources, changed) ?? plan, []];
      } catch {
        // A file is in the middle of its swap, and the next call tries again.
      }
      return plan;
    });
}
