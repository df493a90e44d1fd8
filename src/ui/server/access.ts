/** Who may ask: the holder of the token, under a host name that is ours. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostname } from 'node:os';

export interface Access {
  /** A site that points its own name at our address would otherwise be our origin in a browser's eyes. */
  knowsHost(request: IncomingMessage): boolean;
  tokenIn(request: IncomingMessage): 'right' | 'wrong' | 'none';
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
  /** Further names, such as a Service's. */
  readonly hosts?: readonly string[];
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** A host without its port, since a tunnel or a container changes that. */
const nameIn = (host = ''): string | undefined =>
  /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host.toLowerCase())?.slice(1).find(Boolean);

export function accessTo({ host, port, isLoopback, token, url, hosts = [] }: Site): Access {
  const names = [
    'localhost',
    '127.0.0.1',
    '::1',
    host,
    ...[url?.host, ...hosts].map((each) => nameIn(each)),
    isLoopback ? undefined : hostname(),
  ].map((name) => name?.toLowerCase());
  // A browser keeps cookies by host, whatever the port, and two of us may share one.
  const cookie = `containerd_collector_${port}`;
  const attributes = `Path=${url?.pathname ?? '/'}; HttpOnly; SameSite=Strict${url?.protocol === 'https:' ? '; Secure' : ''}`;
  const isToken = (text: string): boolean => timingSafeEqual(digest(text), digest(token));
  return {
    knowsHost({ headers, socket }) {
      const name = nameIn(headers.host);
      return name !== undefined && (names.includes(name) || name === socket.localAddress?.replace(/^::ffff:/, ''));
    },
    tokenIn({ headers }) {
      const cookies = (headers.cookie ?? '').split(/; */).filter((pair) => pair.startsWith(`${cookie}=`));
      const bearer = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
      const given = [...cookies.map((pair) => pair.slice(cookie.length + 1)), ...(bearer ? [bearer] : [])];
      return given.some((text) => isToken(text)) ? 'right' : given.length > 0 ? 'wrong' : 'none';
    },
    // In a query, the + of a token that was pasted in as it is arrives as a space.
    cookieFor: (text) => (isToken(text.replaceAll(' ', '+')) ? `${cookie}=${token}; ${attributes}` : undefined),
  };
}
