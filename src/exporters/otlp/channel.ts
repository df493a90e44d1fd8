/** A gRPC connection to the endpoint, direct or through a proxy. */
import { promises as dns } from 'node:dns';
import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, Client, compressionAlgorithms, credentials } from '@grpc/grpc-js';
import { loadTls, type TlsOptions } from '../../config/tls';
import { USER_AGENT } from '../../model/product';
import type { ProxyError } from '../../network/errors';
import { type Address, addressOf, addressText, proxyFor } from '../../network/proxy';
import { throughProxy } from '../../network/tunnel';
import type { OtlpGrpcConfig } from './config';

export interface Channel {
  readonly client: Client;
  /** Why the proxy did not connect us, which gRPC's own error no longer tells. */
  proxyError?: ProxyError;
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

/** gRPC would choose the same address again, for as long as it takes connections. */
async function otherThan(peer: string, { host, port }: Address): Promise<Address> {
  const all = await dns.lookup(host, { all: true }).catch(() => []);
  const others = all.map(({ address }) => ({ host: address, port })).filter((address) => addressText(address) !== peer);
  return others[Math.floor(Math.random() * others.length)] ?? { host, port };
}

/** Reads the certificates at once. Each `open` looks the name up afresh, and avoids the `peer` that last failed us. */
export function channelsTo(config: OtlpGrpcConfig, id: string): Channels {
  const { endpoint, tls: given } = config;
  // As in Go, gRPC follows HTTPS_PROXY with TLS or without.
  const url = new URL(`https://${endpoint.address}`);
  const [target, proxy] = [addressOf(url), proxyFor(url, config.proxy_url, id)];
  // As in the Collector, TLS stays on if the scheme or a CA asks for it.
  const isSecure = Boolean(!given.insecure || endpoint.https || given.ca_file || given.ca_pem);
  const tls = (isSecure || proxy?.protocol === 'https:' ? loadTls(given, id) : undefined) as TlsOptions;
  const name = tls?.servername ?? target.host;
  const options = {
    'grpc.default_authority': endpoint.address,
    // grpc-js always sends a name as SNI, and newer Nodes refuse an IP address as one.
    ...(isSecure && { 'grpc.ssl_target_name_override': isIP(name) ? 'address.invalid' : name }),
    'grpc.primary_user_agent': config.user_agent ?? USER_AGENT,
    'grpc.default_compression_algorithm': compressionAlgorithms[config.compression ? 'gzip' : 'identity'],
    'grpc.enable_http_proxy': 0,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.service_config_disable_resolution': 1,
  };

  async function open(peer?: string): Promise<Channel> {
    const address = proxy ? addressOf(proxy) : peer ? await otherThan(peer, target) : target;
    const secure = credentialsFor(isSecure ? tls : undefined, name);
    const connectorFor = secure._createSecureConnector.bind(secure);
    const closing = new AbortController();
    // This is the one place where grpc-js hands over a socket before it speaks on it.
    if (proxy)
      secure._createSecureConnector = (...args) => {
        const connector = connectorFor(...args);
        const connect = connector.connect.bind(connector);
        connector.connect = async (socket) => {
          const abandon = (): void => void socket.destroy(new Error('no answer in time'));
          closing.signal.addEventListener('abort', abandon);
          const tunnel = await throughProxy(socket, proxy, target, tls)
            .catch((error) => {
              channel.proxyError = error;
              throw error;
            })
            .finally(() => closing.signal.removeEventListener('abort', abandon));
          return connect(tunnel);
        };
        return connector;
      };
    const client = new Client(`dns:${addressText(address)}`, secure, options);
    const channel: Channel = {
      client,
      close() {
        closing.abort();
        client.close();
      },
    };
    return channel;
  }
  return { proxy, open };
}
