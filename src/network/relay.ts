/** For a client that cannot use a proxy itself: a private unix socket whose connections lead through one. */
import type { Socket } from 'node:net';
import { addAbortSignal, pipeline } from 'node:stream';
import type { TlsOptions } from '../config/tls';
import { asError } from '../model/errors';
import { listenPrivately } from '../storage/sockets';
import type { Address } from './proxy';
import { openTunnel } from './tunnel';

export interface Relay {
  readonly path: string;
  /** Why the proxy did not connect us, which the client cannot learn. */
  error?: Error;
  close(): void;
}

/** The socket is `name` in `dir`. */
export async function openRelay(
  dir: string,
  name: string,
  proxy: URL,
  target: Address,
  tls?: TlsOptions,
): Promise<Relay> {
  const closing = new AbortController();
  async function serve(client: Socket): Promise<void> {
    client.on('error', () => {});
    try {
      const tunnel = await openTunnel(proxy, target, { signal: closing.signal, tls });
      pipeline(client, addAbortSignal(closing.signal, tunnel), client, () => tunnel.destroy());
    } catch (error) {
      relay.error = asError(error);
      client.destroy();
    }
  }
  const { path, close } = await listenPrivately(dir, name, serve);
  const relay: Relay = {
    path,
    close() {
      closing.abort();
      close();
    },
  };
  return relay;
}
