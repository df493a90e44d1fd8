import { z } from 'zod';
import { ignored, listenAddress, refused } from '../../config/fields';
import { defineExtension } from '../../model/components';
import { componentStates } from '../../telemetry/health';
import { droppedLogLines } from '../../telemetry/log';
import type { Page } from '../../telemetry/serve';

const READY = '/ready';

const json = (status: number, body: object): Page => ({
  status,
  type: 'application/json',
  body: `${JSON.stringify(body)}\n`,
});

/** Ready means that events are being read. A back end's outage shows in the body, but the queue rides it out. */
function readiness(): Page {
  const components = componentStates();
  const receivers = components.filter(({ kind }) => kind === 'receiver');
  const ready = receivers.length > 0 && receivers.every(({ status }) => status === 'ok');
  const status = components.every((component) => ['ok', 'unavailable'].includes(component.status)) ? 'ok' : 'degraded';
  return json(ready ? 200 : 503, { ready, status, components, dropped_log_lines: droppedLogLines() });
}

/** A restart causes a gap, and ends no outage around us. So we are alive unless only a restart can help. */
function liveness(upSince: string, bodies: { healthy?: string; unhealthy?: string } = {}): Page {
  const stuck = componentStates().find(({ needs_restart }) => needs_restart);
  const [status, body] = stuck ? [503, bodies.unhealthy] : [200, bodies.healthy];
  if (body) return { status, type: 'text/plain', body };
  return json(status, { status: stuck ? 'Server not available' : 'Server available', upSince, error: stuck?.error });
}

export const healthCheckExtension = defineExtension({
  type: 'health_check',
  schema: z.strictObject({
    endpoint: listenAddress.prefault('localhost:13133'),
    path: z.string().startsWith('/', 'must start with /').default('/'),
    response_body: z.strictObject({ healthy: z.string().optional(), unhealthy: z.string().optional() }).optional(),
    tls: refused('it serves plain HTTP, for the kubelet; remove it'),
    ...ignored("an exporter's trouble shows at /ready, and fails no probe", 'check_collector_pipeline'),
  }),
  notices: ({ path }) => (path === READY ? ['path names the readiness page, so liveness stays at /'] : []),
  async create({ endpoint, path, response_body }) {
    const upSince = new Date().toISOString();
    const pages = new Map([
      [READY, readiness],
      [path === READY ? '/' : path, () => liveness(upSince, response_body)],
    ]);
    const { servePages } = await import('../../telemetry/serve');
    return { stop: await servePages(endpoint.host, endpoint.port, pages) };
  },
});
