/** Facts about the machine, as this process sees it. In a container, most are the container's. */
import { Resolver } from 'node:dns/promises';
import { readdirSync, readFileSync } from 'node:fs';
import * as os from 'node:os';
import type { Attributes, Value } from '../../model/record';
import type { DetectionConfig, SystemAttribute } from './config';
import { hostName, readHosts } from './host-name';

const MAX_DNS_MS = 2000;
const ARCHITECTURES: Readonly<Record<string, string>> = { x64: 'amd64', arm: 'arm32', ia32: 'x86' };
const NET = '/sys/class/net';
const [IS_UP, IS_LOOPBACK] = [0x1, 0x8];

function read(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim() || undefined;
  } catch {
    return undefined;
  }
}

const release = (key: string): string | undefined =>
  new RegExp(`^${key}=["']?(.*?)["']?$`, 'm').exec(read('/etc/os-release') ?? '')?.[1];
const cpu = (key: string): string | undefined =>
  new RegExp(`^${key}\\s*: (.*)$`, 'm').exec(read('/proc/cpuinfo') ?? '')?.[1];

function interfaces(): string[] {
  if (process.platform !== 'linux') return Object.keys(os.networkInterfaces());
  const indexOf = (name: string): number => Number(read(`${NET}/${name}/ifindex`));
  return readdirSync(NET)
    .filter(indexOf)
    .sort((a, b) => indexOf(a) - indexOf(b));
}

function description(): string {
  const kernel = [os.type(), os.hostname(), os.release(), os.version(), os.machine()].join(' ');
  const [name, version] = [release('NAME'), release('VERSION') ?? release('VERSION_ID')];
  const system = name && version ? `${name} ${version}` : release('PRETTY_NAME');
  return system ? `${system} (${kernel})` : kernel;
}

function cacheKilobytes(): bigint | undefined {
  const size = /^\d+/.exec(cpu('cache size') ?? '')?.[0];
  return size === undefined ? undefined : BigInt(size);
}

const buildId = (): string => release('BUILD_ID') ?? os.release();

const FACTS: Readonly<
  Record<SystemAttribute, (config: DetectionConfig) => Value | undefined | Promise<Value | undefined>>
> = {
  'host.name': ({ system: { hostname_sources: sources }, timeout }) =>
    hostName(
      sources.length > 0 ? sources : ['dns', 'os'],
      { own: os.hostname(), hosts: readHosts(), resolver: new Resolver() },
      Math.min(timeout || MAX_DNS_MS, MAX_DNS_MS),
    ),
  'host.arch': () => ARCHITECTURES[process.arch] ?? process.arch,
  'host.id': () => read('/etc/machine-id') ?? read('/var/lib/dbus/machine-id'),
  'host.interface': interfaces,
  'host.ip': () =>
    Object.values(os.networkInterfaces()).flatMap((all = []) =>
      all.filter(({ internal }) => !internal).map(({ address }) => address),
    ),
  'host.mac': () =>
    interfaces()
      .filter((name) => (Number(read(`${NET}/${name}/flags`)) & (IS_UP | IS_LOOPBACK)) === IS_UP)
      .map((name) => (read(`${NET}/${name}/address`) ?? '').toUpperCase().replaceAll(':', '-')),
  'host.cpu.cache.l2.size': cacheKilobytes,
  'host.cpu.family': () => cpu('cpu family'),
  'host.cpu.model.id': () => cpu('model'),
  'host.cpu.model.name': () => cpu('model name'),
  'host.cpu.stepping': () => cpu('stepping'),
  'host.cpu.vendor.id': () => cpu('vendor_id'),
  'os.build.id': buildId,
  'os.build_id': buildId,
  'os.description': description,
  'os.name': () => release('ID'),
  'os.type': () => process.platform,
  'os.version': () => (release('ID') === 'debian' ? read('/etc/debian_version') : release('VERSION_ID')),
};

/** What is asked for and cannot be found is left out, and `warn` is told. */
export async function detectSystem(config: DetectionConfig, warn: (message: string) => void): Promise<Attributes> {
  const found = new Map<string, Value>();
  for (const [name, { enabled }] of Object.entries(config.system.resource_attributes)) {
    if (!enabled) continue;
    const value = await Promise.resolve(config)
      .then(FACTS[name as SystemAttribute])
      .catch(() => undefined);
    if (value === undefined) warn(`the system detector found no ${name}`);
    else found.set(name, value);
  }
  return found;
}
