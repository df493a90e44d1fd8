import { alertmanagerExporter } from '../exporters/alertmanager';
import { clickhouseExporter } from '../exporters/clickhouse';
import { debugExporter, loggingExporter } from '../exporters/debug';
import { fileExporter } from '../exporters/file';
import { otlpGrpcExporter, otlpHttpExporter } from '../exporters/otlp';
import { basicAuthExtension } from '../extensions/basicauth';
import { bearerTokenAuthExtension } from '../extensions/bearertokenauth';
import { fileStorageExtension } from '../extensions/file-storage';
import { healthCheckExtension } from '../extensions/health-check';
import { idleExtensions } from '../extensions/idle';
import type {
  ExporterDefinition,
  ExtensionDefinition,
  ProcessorDefinition,
  ReceiverDefinition,
} from '../model/components';
import { attributesProcessor } from '../processors/attributes';
import { batchProcessor } from '../processors/batch';
import { filterProcessor } from '../processors/filter';
import { groupByAttrsProcessor } from '../processors/groupbyattrs';
import { k8sAttributesProcessor } from '../processors/k8s-attributes';
import { memoryLimiterProcessor } from '../processors/memory-limiter';
import { resourceProcessor } from '../processors/resource';
import { resourceDetectionProcessor } from '../processors/resource-detection';
import { transformProcessor } from '../processors/transform';
import { containerdReceiver } from '../receivers/containerd';
import { kubernetesClusterReceiver } from '../receivers/kubernetes-cluster';

export interface Definitions {
  readonly receivers: ReceiverDefinition;
  readonly processors: ProcessorDefinition;
  readonly exporters: ExporterDefinition;
  readonly extensions: ExtensionDefinition;
}

export type Section = keyof Definitions;

export const COMPONENTS: { readonly [S in Section]: readonly Definitions[S][] } = {
  receivers: [containerdReceiver, kubernetesClusterReceiver],
  processors: [
    attributesProcessor,
    batchProcessor,
    filterProcessor,
    groupByAttrsProcessor,
    k8sAttributesProcessor,
    memoryLimiterProcessor,
    resourceProcessor,
    resourceDetectionProcessor,
    transformProcessor,
  ],
  exporters: [
    alertmanagerExporter,
    clickhouseExporter,
    debugExporter,
    fileExporter,
    loggingExporter,
    otlpGrpcExporter,
    otlpHttpExporter,
  ],
  extensions: [
    basicAuthExtension,
    bearerTokenAuthExtension,
    fileStorageExtension,
    healthCheckExtension,
    ...idleExtensions,
  ],
};

export const SECTIONS = Object.keys(COMPONENTS) as Section[];

export function typesOf({ type, aliases = [] }: Definitions[Section]): string[] {
  return [type, ...aliases];
}

/** Those that `components` prints, and that a message may suggest. */
export function listed(section: Section): Definitions[Section][] {
  return COMPONENTS[section].filter(({ isUnlisted }) => !isUnlisted);
}
