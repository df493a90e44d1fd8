import type { GapReason } from './gap';
import type { Attributes, LogRecord } from './record';

export interface Context {
  /** As written in the config: `type` or `type/name`. */
  readonly id: string;
  readonly dataDir: string;
}

export interface Definition<Config, Instance, C = Context> {
  readonly type: string;
  readonly aliases?: readonly string[];
  /** A zod schema. */
  readonly schema: { parse(input: unknown): Config };
  /** What is valid in a config, but unlikely to be meant. */
  notices?(config: Config): string[];
  create(config: Config, context: C): Instance | Promise<Instance>;
}

export interface ReceiverContext extends Context {
  emit(record: LogRecord): void;
  /** Resolves once every record emitted so far is on disk, or is counted there as lost. */
  sync(): Promise<void>;
}

export interface Receiver {
  /** The resource of a record that concerns the node as a whole. */
  nodeResource(): Attributes;
  /** Resolves when its first try at reading has succeeded or failed. */
  start(): Promise<void>;
  stop(): Promise<void>;
}

/** How an exporter's queue is cut into requests. */
export interface Batching {
  /** This many waiting records start a send. */
  readonly size: number;
  /** So do this many waiting bytes. */
  readonly bytes: number;
  readonly maxSize: number;
  readonly maxBytes: number;
  readonly timeoutMs: number;
  /** A record at least this severe starts a send. */
  readonly flushSeverity: number;
}

/** Thrown by a processor that loses a record without the user having asked for that. The loss becomes a gap. */
export class Refusal extends Error {
  constructor(
    readonly reason: GapReason,
    message: string,
  ) {
    super(message);
  }
}

export interface Processor {
  /** Returns the record, a changed copy, or undefined to filter it out. */
  process?(record: LogRecord): LogRecord | undefined;
  readonly batching?: Batching;
  stop?(): void;
}

/** How a send ended. Delivery decides what happens next; an exporter never waits or loops. */
export type SendResult =
  | { outcome: 'delivered'; discarded?: number }
  /** Nothing was stored, and the fault should pass. */
  | { outcome: 'retry'; cause: Error; afterMs?: number }
  /** Some or all of it may have been stored. */
  | { outcome: 'unknown'; cause: Error }
  /** Nothing will get through until an operator acts. */
  | { outcome: 'blocked'; cause: Error }
  | { outcome: 'too_large'; cause: Error }
  /** Perhaps one record is to blame. */
  | { outcome: 'bad_record'; cause: Error }
  /** The protocol forbids sending this request again. */
  | { outcome: 'rejected'; cause: Error };

export interface Attempt {
  /** Aborted at the attempt's deadline. */
  readonly signal: AbortSignal;
  /** An earlier attempt may have stored some of these records. */
  readonly inDoubt: boolean;
  /** The same for every attempt at these records, across restarts too. */
  readonly key: string;
}

export interface Exporter {
  /** Readies the back end before there is anything to send, so that a mistake shows at once. */
  prepare?(signal: AbortSignal): Promise<SendResult>;
  /** The records are decoded on each iteration, so that they need not all be in memory. */
  send(records: Iterable<LogRecord>, attempt: Attempt): Promise<SendResult>;
  stop?(): Promise<void>;
}

export interface Extension {
  stop?(): Promise<void>;
}

export type ReceiverDefinition<Config = unknown> = Definition<Config, Receiver, ReceiverContext>;
export type ProcessorDefinition<Config = unknown> = Definition<Config, Processor>;
export type ExporterDefinition<Config = unknown> = Definition<Config, Exporter>;
export type ExtensionDefinition<Config = unknown> = Definition<Config, Extension>;

// These only let the compiler infer a config's type from its schema.
export const defineReceiver = <C>(definition: ReceiverDefinition<C>): ReceiverDefinition<C> => definition;
export const defineProcessor = <C>(definition: ProcessorDefinition<C>): ProcessorDefinition<C> => definition;
export const defineExporter = <C>(definition: ExporterDefinition<C>): ExporterDefinition<C> => definition;
export const defineExtension = <C>(definition: ExtensionDefinition<C>): ExtensionDefinition<C> => definition;
