// An API server on loopback, for faults that a real one gives rarely, and for clusters larger than this machine can run.
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const { isSelected } = require('../../../dist/demo/api');
const { later } = require('../cleanup');
const { kubeconfigOf } = require('./kubeconfig');

const line = (type, object) => `${JSON.stringify({ type, object })}\n`;

/** `api.fault = (request) => ({status, headers, body})` answers in its place. A list from its cache comes in one piece. */
async function fakeApi(tls) {
  const [collections, watches] = [new Map(), new Set()];
  let [version, history] = [1, []];
  let oldest = version;
  const objectsOf = (name) => collections.get(name) ?? collections.set(name, new Map()).get(name);

  function change(type, name, given) {
    const object = { ...given, metadata: { ...given.metadata, resourceVersion: `${++version}` } };
    const entry = { type, name, object, was: objectsOf(name).get(object.metadata.uid), version };
    if (type === 'DELETED') objectsOf(name).delete(object.metadata.uid);
    else objectsOf(name).set(object.metadata.uid, object);
    if (api.keepHistory) history.push(entry);
    for (const watch of watches) watch.tell(entry);
  }

  function watch({ name, query }, response) {
    const isIn = (object) => object && isSelected(object, query.fieldSelector);
    function tell({ type, object, was, ...entry }) {
      if (entry.name === name && (isIn(object) || isIn(was)))
        response.write(isIn(object) ? line(type, object) : line('DELETED', was));
    }
    response.flushHeaders();
    if (Number(query.resourceVersion) < oldest) return response.end(line('ERROR', { code: 410 }));
    for (const entry of history) if (entry.version > Number(query.resourceVersion)) tell(entry);
    const own = { name, tell, response };
    watches.add(own);
    return response.on('close', () => watches.delete(own));
  }

  async function list({ name, query, headers }, response) {
    const all = [...objectsOf(name).values()].filter((object) => isSelected(object, query.fieldSelector));
    const from = Number(query.continue ?? 0);
    const to = query.resourceVersion === '0' && !api.pagesAlways ? all.length : from + Number(query.limit);
    const metadata = { resourceVersion: `${version}`, continue: to < all.length ? `${to}` : undefined };
    response.write(`{"kind":"List","metadata":${JSON.stringify(metadata)},"items":[`);
    for (const [index, object] of all.slice(from, to).entries()) {
      const shown = headers.accept.includes('Partial') ? { metadata: object.metadata } : object;
      if (!response.write(`${index > 0 ? ',' : ''}${JSON.stringify(shown)}`)) await once(response, 'drain');
    }
    response.end(']}');
  }

  const server = (tls ? https : http).createServer(tls ?? {}, ({ url, method, headers }, response) => {
    const { pathname, searchParams } = new URL(url, 'http://localhost');
    const request = {
      method,
      path: pathname,
      name: pathname.split('/').at(-1),
      query: Object.fromEntries(searchParams),
      headers,
      at: Date.now(),
    };
    api.requests.push(request);
    const fault = api.fault?.(request);
    if (fault) response.writeHead(fault.status ?? 200, fault.headers).end(fault.body);
    else (request.query.watch ? watch : list)(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  later(() => server.close().closeAllConnections());
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  const api = {
    url,
    env: { KUBECONFIG: kubeconfigOf(url, { token: 'token-of-the-test' }) },
    requests: [],
    watches,
    keepHistory: true,
    put: (name, object) => change(objectsOf(name).has(object.metadata.uid) ? 'MODIFIED' : 'ADDED', name, object),
    remove: (name, object) => change('DELETED', name, object),
    send(text) {
      for (const { response } of watches) response.write(text);
    },
    cut: () => server.closeAllConnections(),
    /** No watch can go on from before now. */
    compact() {
      [oldest, history] = [++version, []];
    },
  };
  return api;
}

module.exports = { fakeApi };
