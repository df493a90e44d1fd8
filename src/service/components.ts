import { clickhouseExporter } from '../exporters/clickhouse';
import { debugExporter } from '../exporters/debug';
import { fileExporter } from '../exporters/file';
import { otlpGrpcExporter, otlpHttpExporter } from '../exporters/otlp';
import { fileStorageExtension } from '../extensions/file-storage';
import { healthCheckExtension } from '../extensions/health-check';
import type {
  ExporterDefinition,
  ExtensionDefinition,
  ProcessorDefinition,
  ReceiverDefinition,
} from '../model/components';
import { attributesProcessor } from '../processors/attributes';
import { batchProcessor } from '../processors/batch';
import { filterProcessor } from '../processors/filter';
import { memoryLimiterProcessor } from '../processors/memory-limiter';
import { resourceProcessor } from '../processors/resource';
import { containerdReceiver } from '../receivers/containerd';

export interface Definitions {
  readonly receivers: ReceiverDefinition;
  readonly processors: ProcessorDefinition;
  readonly exporters: ExporterDefinition;
  readonly extensions: ExtensionDefinition;
}

export type Section = keyof Definitions;

export const COMPONENTS: { readonly [S in Section]: readonly Definitions[S][] } = {
  receivers: [containerdReceiver],
  processors: [attributesProcessor, batchProcessor, filterProcessor, memoryLimiterProcessor, resourceProcessor],
  exporters: [clickhouseExporter, debugExporter, fileExporter, otlpGrpcExporter, otlpHttpExporter],
  extensions: [fileStorageExtension, healthCheckExtension],
};

export const SECTIONS = Object.keys(COMPONENTS) as Section[];

export function typesOf({ type, aliases = [] }: Definitions[Section]): string[] {
  return [type, ...aliases];
}

/** What to do about Collector components that people are likely to paste. */
export function adviceOnAbsent(section: Section, type: string): string | undefined {
  if (section === 'extensions' && /auth|oidc|headers_setter/.test(type))
    return "put the credential in the exporter's headers, or its username and password";
  if (section === 'exporters' && type === 'logging') return 'use debug, as the Collector now does';
  if (section === 'processors' && /^k8s_?attributes$/.test(type))
    return 'remove it: the receiver adds the pod, namespace and container name';
  if (section === 'processors' && /^(transform|resource_?detection)$/.test(type))
    return 'use attributes or resource, or run it in a Collector behind an OTLP exporter';
  return undefined;
}
