/** A gRPC connection to the endpoint, direct or through a proxy. */
import { hash } from 'node:crypto';
import { promises as dns } from 'node:dns';
import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, Client, compressionAlgorithms, credentials } from '@grpc/grpc-js';
import { loadTls, type TlsOptions } from '../../config/tls';
import type { Context } from '../../model/components';
import { USER_AGENT } from '../../model/product';
import { type Address, addressOf, addressText, proxyFor } from '../../network/proxy';
import type { Relay } from '../../network/relay';
import type { OtlpGrpcConfig } from './config';

export interface Channel {
  readonly client: Client;
  /** Set behind a proxy, since grpc-js knows only http ones, and only from the environment. */
  readonly relay?: Relay;
  close(): void;
}

interface Channels {
  readonly proxy: URL | undefined;
  open(peer?: string): Promise<Channel>;
}

function credentialsFor(tls: TlsOptions | undefined, name: string): ChannelCredentials {
  if (!tls) return credentials.createInsecure();
  return credentials.createFromSecureContext(tls.secureContext, {
    rejectUnauthorized: tls.rejectUnauthorized,
    checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate),
  });
}

async function addressesOf(host: string, nameServer: string | undefined): Promise<string[]> {
  if (!nameServer || isIP(host))
    return (await dns.lookup(host, { all: true }).catch(() => [])).map(({ address }) => address);
  const resolver = new dns.Resolver({ timeout: 1000, tries: 2 });
  resolver.setServers([nameServer]);
  const found = await Promise.all(
    [resolver.resolve4(host), resolver.resolve6(host)].map((asked) => asked.catch(() => [])),
  );
  if (found.flat().length === 0) throw new Error(`the DNS server ${nameServer} gave no address for ${host}`);
  return found.flat();
}

/** gRPC would choose the same address again, for as long as it takes connections. It asks only the system's DNS. */
async function otherThan(peer: string | undefined, { host, port }: Address, nameServer?: string): Promise<Address> {
  if (!peer && !nameServer) return { host, port };
  const all = (await addressesOf(host, nameServer)).map((address) => ({ host: address, port }));
  const others = all.filter((address) => addressText(address) !== peer);
  return others[Math.floor(Math.random() * others.length)] ?? all[0] ?? { host, port };
}

/** Reads the certificates at once. Each `open` looks the name up afresh, and avoids the `peer` that last failed us. */
export function channelsTo(config: OtlpGrpcConfig, { id, dataDir }: Context): Channels {
  const { endpoint, tls: given } = config;
  // As in Go, gRPC follows HTTPS_PROXY with TLS or without.
  const url = new URL(`https://${endpoint.address}`);
  const [target, proxy] = [addressOf(url), endpoint.socket ? undefined : proxyFor(url, config.proxy_url, id)];
  // As in the Collector, TLS stays on if the scheme or a CA asks for it.
  const isSecure = Boolean(!given.insecure || endpoint.https || given.ca_file || given.ca_pem);
  const tls = isSecure || proxy?.protocol === 'https:' ? loadTls(given, id) : undefined;
  const authority = config.authority || endpoint.address;
  const name = tls?.servername ?? addressOf(new URL(`https://${authority}`)).host;
  const options = {
    'grpc.default_authority': authority,
    // grpc-js always sends a name as SNI, and newer Nodes refuse an IP address as one.
    ...(isSecure && { 'grpc.ssl_target_name_override': isIP(name) ? 'address.invalid' : name }),
    'grpc.primary_user_agent': config.user_agent ?? USER_AGENT,
    'grpc.default_compression_algorithm': compressionAlgorithms[config.compression ? 'gzip' : 'identity'],
    'grpc.enable_http_proxy': 0,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.service_config_disable_resolution': 1,
  };

  async function open(peer?: string): Promise<Channel> {
    const relayName = `proxy-${hash('sha1', id).slice(0, 8)}.sock`;
    const relay =
      proxy && (await (await import('../../network/relay')).openRelay(dataDir, relayName, proxy, target, tls));
    const socket = endpoint.socket ?? relay?.path;
    const destination = socket
      ? `unix:${socket}`
      : `dns:${addressText(await otherThan(peer, target, endpoint.nameServer))}`;
    const client = new Client(destination, credentialsFor(isSecure ? tls : undefined, name), options);
    return {
      client,
      relay,
      close() {
        client.close();
        relay?.close();
      },
    };
  }
  return { proxy, open };
}
