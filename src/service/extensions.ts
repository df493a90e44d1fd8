import type { Authenticate, Extension } from '../model/components';
import { renderMetrics } from '../telemetry/metrics';
import type { Page } from '../telemetry/serve';
import { inUse, type Plan, type Planned } from './plan';
import { type MetricsReader, metricsReaders } from './service-schema';

type Start = () => Extension | Promise<Extension>;

async function serveMetrics(reader: MetricsReader): Promise<Extension> {
  const { servePages } = await import('../telemetry/serve');
  const page = async (): Promise<Page> => ({
    status: 200,
    type: 'text/plain; version=0.0.4; charset=utf-8',
    body: await renderMetrics(reader),
  });
  return { stop: await servePages(reader.host, reader.port, new Map([['/metrics', page]])) };
}

/** All of its settings, so that a reload leaves the unchanged ones running. */
const keyOf = ({ id, config }: Planned<'extensions'>): string => id + JSON.stringify(config);

function wantedBy(plan: Plan, dataDir: string): Map<string, Start> {
  return new Map([
    ...inUse(plan, 'extensions').map((planned): [string, Start] => [
      keyOf(planned),
      () => planned.definition.create(planned.config, { id: planned.id, dataDir }),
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

  authenticatorOf(plan: Plan, { config }: Planned<'exporters'>): Authenticate | undefined {
    const planned = plan.extensions.get(config.auth ?? '');
    return planned && this.running.get(keyOf(planned))?.authenticate;
  }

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
