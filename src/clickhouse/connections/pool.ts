import { Agent } from 'node:http';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { loadTls, type TlsConfig } from '../../config/tls';
import { asError } from '../../model/errors';

/** Under the 3 s after which some servers close an idle connection, so that we never write to a closed one. */
const OPTIONS = { keepAlive: true, timeout: 2000 } as const;

/** The connections to one server. */
export class Pool {
  readonly agent: Agent;
  /** The TCP socket under each TLS socket, since only that one can be reset. */
  private readonly underlying = new WeakMap<Duplex, Socket>();
  /** TCP sockets that TLS has not taken yet, and so the agent does not know of. */
  private readonly connecting = new Set<Socket>();

  constructor(url: URL, tls: TlsConfig, id: string) {
    this.agent = url.protocol === 'http:' ? new Agent(OPTIONS) : this.httpsAgent(tls, id);
  }

  /** Drops what the connections in use have not sent yet. After a plain close, the kernel would go on sending it. */
  reset(): void {
    for (const socket of Object.values(this.agent.sockets).flat()) {
      const tcp = socket && (this.underlying.get(socket) ?? socket);
      if (tcp && !tcp.connecting && !tcp.destroyed) tcp.resetAndDestroy();
    }
  }

  /** For when a request is given up, which would otherwise leave its connection trying for minutes. */
  stopConnecting(): void {
    for (const socket of this.connecting) socket.destroy(new Error('the request was given up'));
  }

  close(): void {
    this.stopConnecting();
    this.agent.destroy();
  }

  private httpsAgent(tls: TlsConfig, id: string): Agent {
    const https: typeof import('node:https') = require('node:https');
    const agent = new https.Agent({ ...OPTIONS, ...loadTls(tls, id) });
    const startTls = agent.createConnection.bind(agent);
    agent.createConnection = (target, callback): undefined => {
      const done = callback as (error: Error | null, socket?: Duplex) => void;
      const socket = connect({ ...(target as NetConnectOpts), timeout: 0 });
      this.connecting.add(socket);
      socket.on('error', done).once('close', () => this.connecting.delete(socket));
      // Not sooner: to try a name's next address Node swaps the socket's handle, and TLS would crash on the old one.
      socket.once('connect', () => {
        this.connecting.delete(socket);
        try {
          const secure = startTls({ ...target, socket } as typeof target) as Duplex;
          this.underlying.set(secure, socket);
          socket.off('error', done);
          done(null, secure);
        } catch (error) {
          socket.destroy(asError(error));
        }
      });
    };
    return agent;
  }
}
