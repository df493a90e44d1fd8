/** The pool of connections to one server. */
import { Agent } from 'node:http';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import { loadTls, type TlsConfig } from '../../config/tls';

/** Under the 3 s after which some servers close an idle connection, so that we never write to a closed one. */
const IDLE_SOCKET_MS = 2000;

/** The TCP socket under each TLS socket, since only that one can be reset. */
const tcpSockets = new WeakMap<object, Socket>();

export function createAgent(url: URL, tls: TlsConfig, id: string): Agent {
  const options = { keepAlive: true, timeout: IDLE_SOCKET_MS };
  if (url.protocol === 'http:') return new Agent(options);
  const https: typeof import('node:https') = require('node:https');
  const agent = new https.Agent({ ...options, ...loadTls(tls, id) });
  const secure = agent.createConnection.bind(agent);
  agent.createConnection = (target): Socket => {
    const socket = connect({ ...(target as NetConnectOpts), timeout: 0 });
    const secured = secure({ ...target, socket } as typeof target) as Socket;
    tcpSockets.set(secured, socket);
    return secured;
  };
  return agent;
}

/** Drops what the connections in use have not sent yet. After a plain close, the kernel would go on sending it. */
export function resetConnections(agent: Agent): void {
  for (const socket of Object.values(agent.sockets).flat()) {
    const tcp = socket && (tcpSockets.get(socket) ?? socket);
    if (tcp && !tcp.connecting && !tcp.destroyed) tcp.resetAndDestroy();
  }
}
