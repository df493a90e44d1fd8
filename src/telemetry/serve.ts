import { once } from 'node:events';
import { createServer, type Server } from 'node:http';

export interface Page {
  readonly status: number;
  readonly type: string;
  readonly body: string;
}

/** Serves read-only pages by path; as in the Collector, one that ends in / has all below it. Returns the function that stops it. */
export async function servePages(
  host: string,
  port: number,
  pages: ReadonlyMap<string, () => Page | Promise<Page>>,
): Promise<() => Promise<void>> {
  const server = createServer(async (request, response) => {
    const path = request.url?.split('?')[0] ?? '';
    const page = await (
      pages.get(path) ?? [...pages].find(([root]) => root.endsWith('/') && path.startsWith(root))?.[1]
    )?.();
    response.writeHead(page?.status ?? 404, { 'Content-Type': page?.type ?? 'text/plain' });
    response.end(page?.body ?? `Not found. Try ${[...pages.keys()].join(' or ')}\n`);
  });
  return listen(server, host, port);
}

/** An empty host is every address. Returns the function that stops the server. */
export async function listen(server: Server, host: string, port: number): Promise<() => Promise<void>> {
  // `localhost` may resolve to ::1 alone, where a probe of 127.0.0.1 would miss us.
  server.listen(port, host === 'localhost' ? '127.0.0.1' : host || undefined);
  await once(server, 'listening').catch((error: Error) => {
    throw new Error(`cannot listen on ${host}:${port} (${error.message}); choose another address or port`);
  });
  return async () => {
    server.close();
    server.closeAllConnections();
    await once(server, 'close');
  };
}
