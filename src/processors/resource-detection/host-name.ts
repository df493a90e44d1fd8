/** The host's name by the Collector's four sources. Those that ask DNS look in the hosts file first. */
import type { Resolver } from 'node:dns/promises';
import { existsSync } from 'node:fs';
import type { HostnameSource } from './config';

export interface Names {
  /** What the kernel calls the host. */
  readonly own: string;
  /** The lines of the hosts file, each as an address and its names. */
  readonly hosts: readonly (readonly string[])[];
  readonly resolver: Resolver;
}

type Source = (names: Names) => Promise<string | undefined>;

export function readHosts(path = '/etc/hosts'): Names['hosts'] {
  const lines: string[][] = existsSync(path) ? require('hostile').getFile(path, false) : [];
  return lines.map((line) => line.join(' ').trim().split(/\s+/));
}

const ownLines = ({ own, hosts }: Names): Names['hosts'] =>
  hosts.filter((words) => words.some((word) => word.toLowerCase() === own.toLowerCase()));
const orNone = (answer: Promise<string[]>): Promise<string[]> => answer.catch(() => []);

async function addresses(names: Names): Promise<string[]> {
  const { own, resolver } = names;
  const listed = ownLines(names).map(([address = '']) => address);
  if (listed.length > 0) return listed;
  return (await Promise.all([orNone(resolver.resolve4(own)), orNone(resolver.resolve6(own))])).flat();
}

const cname: Source = async (names) => {
  const canonical = ownLines(names)[0]?.[1] ?? (await orNone(names.resolver.resolveCname(names.own)))[0];
  return canonical ?? ((await addresses(names)).length > 0 ? names.own : undefined);
};

const lookup: Source = async (names) => {
  for (const address of await addresses(names)) {
    const listed = names.hosts.find(([first]) => first === address)?.[1];
    const name = listed ?? (await orNone(names.resolver.reverse(address)))[0];
    if (name) return name;
  }
  return undefined;
};

const SOURCES = { dns: cname, cname, lookup };

/** From the first source that has one. DNS gets `timeoutMs` in all, since events are missed until we have started. */
export async function hostName(
  sources: readonly HostnameSource[],
  names: Names,
  timeoutMs: number,
): Promise<string | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, timeoutMs, undefined);
  });
  try {
    for (const source of sources) {
      const name = await (source === 'os' ? names.own : Promise.race([SOURCES[source](names), late]));
      if (name) return name.replace(/\.$/, '');
    }
    return undefined;
  } finally {
    clearTimeout(timer);
    names.resolver.cancel();
  }
}
