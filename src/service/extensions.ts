import type { Extension } from '../model/components';
import { renderMetrics } from '../telemetry/metrics';
import { inUse, type Plan } from './plan';
import { type MetricsReader, metricsReaders } from './service-schema';

type Start = () => Extension | Promise<Extension>;

async function serveMetrics(reader: MetricsReader): Promise<Extension> {
  const { servePages } = await import('../telemetry/serve');
  const page = (): { status: number; type: string; body: string } => ({
    status: 200,
    type: 'text/plain; version=0.0.4; charset=utf-8',
    body: renderMetrics(reader),
  });
  return { stop: await servePages(reader.host, reader.port, new Map([['/metrics', page]])) };
}

/** Keyed by all of their settings, so that a reload leaves the unchanged ones running. */
function wantedBy(plan: Plan, dataDir: string): Map<string, Start> {
  return new Map([
    ...inUse(plan, 'extensions').map(({ id, definition, config }): [string, Start] => [
      id + JSON.stringify(config),
      () => definition.create(config, { id, dataDir }),
    ]),
    ...metricsReaders(plan.service).map((reader): [string, Start] => [
      JSON.stringify(reader),
      () => serveMetrics(reader),
    ]),
  ]);
}

/** The running extensions, and the metrics endpoints, which come and go in the same way. */
export class Extensions {
  private readonly running = new Map<string, Extension>();

  constructor(private readonly dataDir: string) {}

  /** Stops before it starts, since a new server may want an old one's port. With no plan, stops them all. */
  async match(plan: Plan | undefined): Promise<void> {
    const wanted = plan ? wantedBy(plan, this.dataDir) : new Map<string, Start>();
    for (const [key, extension] of this.running) {
      if (wanted.has(key)) continue;
      this.running.delete(key);
      await extension.stop?.();
    }
    for (const [key, start] of wanted) if (!this.running.has(key)) this.running.set(key, await start());
  }
}
