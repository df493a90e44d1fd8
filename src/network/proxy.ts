/**
 * Which proxy leads to an endpoint. The rules are Go's, so that one environment serves containerd, the kubelet and us.
 * A cluster's NO_PROXY has address ranges, which proxy-from-env and undici do not read.
 */
import { BlockList, isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { type Login, PROXY_PORTS, takeLogin } from '../config/fields';
import type { Environment } from '../config/substitute';
import { createLog, hideSecret } from '../telemetry/log';
import { basicAuthorization } from './basic-auth';

export interface Address {
  /** An IPv6 address has no brackets here. */
  readonly host: string;
  readonly port: number;
}

const unbracketed = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');
const familyOf = (ip: string): 'ipv4' | 'ipv6' => (isIP(ip) === 4 ? 'ipv4' : 'ipv6');

export function addressOf(url: URL): Address {
  return { host: unbracketed(url.hostname), port: Number(url.port || PROXY_PORTS[url.protocol]) };
}

export function addressText({ host, port }: Address): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function isInSubnet(ip: string, network: string, prefix = isIP(network) === 4 ? 32 : 128): boolean {
  // Node would find every IPv4 address in ::/0.
  if (isIP(ip) === 4 && isIP(network) === 6 && prefix < 96) return false;
  const list = new BlockList();
  try {
    list.addSubnet(network, prefix, familyOf(network));
    return list.check(ip, familyOf(ip));
  } catch {
    // As in Go, an entry that makes no sense matches nothing.
    return false;
  }
}

/** `entry` is one of those in NO_PROXY. */
function matches(entry: string, { host, port }: Address): boolean {
  if (entry === '*') return true;
  const [, network, prefix] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network) return isInSubnet(host, network, Number(prefix));
  const [, name = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d*)$/.exec(entry) ?? [];
  if (onlyPort && onlyPort !== String(port)) return false;
  if (isIP(host)) return isInSubnet(host, unbracketed(name));
  const [, onlyBelow, given = ''] = /^(\*?\.)?(.*)$/.exec(name) ?? [];
  // Node would cut the name at a / or a #.
  const domain = /^[ -~]*$/.test(given) ? given : domainToASCII(given);
  return domain !== '' && (host.endsWith(`.${domain}`) || (!onlyBelow && host === domain));
}

function fromEnvironment(url: URL, id: string, env: Environment): URL | undefined {
  const read = (name: string): string => env[name] || env[name.toLowerCase()] || '';
  const variable = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const given = read(variable).trim();
  const exempt = ['127.0.0.0/8', '::1', ...read('NO_PROXY').toLowerCase().split(',')];
  const address = addressOf(url);
  if (!given || address.host === 'localhost' || exempt.some((entry) => matches(entry.trim(), address)))
    return undefined;
  const text = given.includes('://') ? given : `http://${given}`;
  const proxy = URL.canParse(text) ? new URL(text) : undefined;
  if (proxy?.hostname && proxy.protocol in PROXY_PORTS) return proxy;
  createLog(id).warn(`${variable} is not an http, https or socks5 URL, so requests go straight to the endpoint`);
  return undefined;
}

export const isSocks = (proxy: URL): boolean => proxy.protocol.startsWith('socks');

export const loginOf = (proxy: URL): Login | undefined => takeLogin(new URL(proxy));

/** The header that logs in to an HTTP proxy, if its URL has credentials. From now on, the log masks them. */
export function proxyHeaders(proxy: URL): Record<string, string> {
  const login = loginOf(proxy);
  return login ? { 'Proxy-Authorization': basicAuthorization(login.username, login.password) } : {};
}

/** Undefined for a direct connection. `configured` is the exporter's `proxy_url`, to which there is no exception. */
export function proxyFor(url: URL, configured: URL | undefined, id: string, env = process.env): URL | undefined {
  const proxy = configured ?? fromEnvironment(url, id, env);
  if (proxy) hideSecret(proxy.password);
  return proxy;
}

/** An endpoint's name for a message, with the proxy's, whose own answer can look like the endpoint's. */
export function routeName(endpoint: string, proxy: URL | undefined): string {
  return proxy ? `${endpoint} by way of the proxy ${proxy.host}` : endpoint;
}
