/** Who may ask: the holder of the token, under a host name that is ours. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostname } from 'node:os';

export interface Access {
  /** A site that points its own name at our address would otherwise be our origin in a browser's eyes. */
  knowsHost(request: IncomingMessage): boolean;
  hasToken(request: IncomingMessage): boolean;
  /** The cookie to set, if the text is the token. */
  cookieFor(text: string): string | undefined;
}

export interface Site {
  readonly host: string;
  readonly port: number;
  readonly isLoopback: boolean;
  readonly token: string;
  /** Where people reach us, through a proxy. */
  readonly url?: URL;
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** A host without its port, since a tunnel or a container changes that. */
const nameIn = (host = ''): string | undefined =>
  /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host.toLowerCase())?.slice(1).find(Boolean);

export function accessTo({ host, port, isLoopback, token, url }: Site): Access {
  const names = ['localhost', '127.0.0.1', '::1', host, nameIn(url?.host), isLoopback ? undefined : hostname()].map(
    (name) => name?.toLowerCase(),
  );
  // A browser keeps cookies by host, whatever the port, and two of us may share one.
  const cookie = `containerd_collector_${port}`;
  const attributes = `Path=${url?.pathname ?? '/'}; HttpOnly; SameSite=Strict${url?.protocol === 'https:' ? '; Secure' : ''}`;
  const isToken = (text = ''): boolean => timingSafeEqual(digest(text), digest(token));
  return {
    knowsHost({ headers, socket }) {
      const name = nameIn(headers.host);
      return name !== undefined && (names.includes(name) || name === socket.localAddress?.replace(/^::ffff:/, ''));
    },
    hasToken: ({ headers }) =>
      isToken(/^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1]) ||
      (headers.cookie ?? '')
        .split(/; */)
        .some((pair) => pair.startsWith(`${cookie}=`) && isToken(pair.slice(cookie.length + 1))),
    // In a query, the + of a token that was pasted in as it is arrives as a space.
    cookieFor: (text) => (isToken(text.replaceAll(' ', '+')) ? `${cookie}=${token}; ${attributes}` : undefined),
  };
}
