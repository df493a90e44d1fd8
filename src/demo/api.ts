/** Stands in for an API server, with the objects that one had when the recording ended. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { at } from '../kubernetes/json';

/** By the last part of their path, such as `pods`. */
export type Objects = Readonly<Record<string, readonly unknown[]>>;

export function isSelected(object: unknown, fieldSelector: string | null | undefined): boolean {
  const [field, value] = fieldSelector?.split('=') ?? [];
  return !field || (at(object, ...field.split('.')) ?? '') === value;
}

/** Resolves with a kubeconfig for it, and the function that stops it. Nothing ever changes, so its watches are silent. */
export async function serveObjects(objects: Objects): Promise<{ kubeconfig: string; stop(): void }> {
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
    const all = objects[pathname.slice(pathname.lastIndexOf('/') + 1)] ?? [];
    const items = all.filter((object) => isSelected(object, searchParams.get('fieldSelector')));
    if (searchParams.has('watch')) response.flushHeaders();
    else response.end(JSON.stringify({ metadata: { resourceVersion: '1' }, items }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const kubeconfig = {
    'current-context': 'demo',
    contexts: [{ name: 'demo', context: { cluster: 'demo' } }],
    clusters: [{ name: 'demo', cluster: { server: `http://127.0.0.1:${(server.address() as AddressInfo).port}` } }],
  };
  return { kubeconfig: JSON.stringify(kubeconfig), stop: () => server.close().closeAllConnections() };
}

/** The same objects, with every time in them moved. */
export function shiftedObjects<T>(objects: T, byMs: number): T {
  const moved = (time: string): string => new Date(Date.parse(time) + byMs).toISOString();
  return JSON.parse(JSON.stringify(objects).replace(/(?<=")\d{4}-\d\d-\d\dT[\d:.]+Z(?=")/g, moved));
}
