import type { GapReason } from './gap';
import type { PodRequest } from './pod';
import type { Attributes, LogRecord } from './record';

/** Gives the headers that prove who we are, as they are now. */
export type Authenticate = () => Promise<Readonly<Record<string, string>>>;

export interface Context {
  /** As written in the config: `type` or `type/name`. */
  readonly id: string;
  readonly dataDir: string;
  /** The keys that the config gives, as opposed to those with a default. Set for exporters. */
  readonly givenKeys?: readonly string[];
  /** Of the extension that an exporter's `auth` names. */
  readonly authenticate?: Authenticate;
}

export interface Definition<Config, Instance, C = Context> {
  readonly type: string;
  readonly aliases?: readonly string[];
  /** It is accepted so that a Collector's config is, and is never offered. */
  readonly isUnlisted?: true;
  /** A zod schema. */
  readonly schema: { parse(input: unknown): Config };
  /** What is valid in a config, but unlikely to be meant. Each starts with a key, or with "is" if it is about the whole. */
  notices?(config: Config): string[];
  /** Of an extension: whether an exporter's `auth` may name it. */
  authenticates?(config: Config): boolean;
  /** Of an exporter: a config for each back end that is to get every record, and so needs a queue of its own. */
  split?(config: Config): Config[];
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
  /** Says what the processors want to know of pods. It is called before the start, and after each reload. */
  tellOfPods(request: PodRequest | undefined): void;
  /** Sending waits for this, so that a source with no replay is tried first. */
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
  /** What it needs in a record's `pod`. */
  readonly podRequest?: PodRequest;
  stop?(): void;
}

/** Why a send failed. Delivery decides what happens next; an exporter never waits or loops. */
export type SendError = {
  readonly cause: Error;
  /** The request itself may be the cause, as when one record trips a firewall. Others that get through will show it. */
  readonly suspect?: boolean;
  /** The back end has asked for no request before then. */
  readonly afterMs?: number;
  readonly outcome:
    | /** The fault should pass, and a resend needs no care. */ 'retry'
    /** Like `retry`, but it is the request's size that may be over a limit. */
    | 'throttled'
    /** Some or all of it may have been stored. */
    | 'unknown'
    /** Nothing will get through until an operator acts. */
    | 'blocked'
    | 'too_large'
    /** Either a record is to blame, or the table's set-up. */
    | 'bad_record'
    /** Either records are to blame, perhaps very many, or the back end refuses all for a while. */
    | 'rejected';
};

export type SendResult =
  /** `expired` are records that the back end took, and that its TTL will delete at once. */
  { outcome: 'delivered'; discarded?: number; expired?: readonly LogRecord[] } | SendError;

/** The body of a request, which is given one record after another. */
export interface RequestBody {
  add(record: LogRecord): void;
}

/** Begins a body. */
export type Encoder<B extends RequestBody = RequestBody> = () => B;

export interface Attempt {
  /** Gives a body with this attempt's records, which no other attempt will get. */
  encode<B extends RequestBody>(encoder: Encoder<B>): B;
  /** Aborted at the attempt's deadline. */
  readonly signal: AbortSignal;
  /** An earlier attempt may have stored some of these records. */
  readonly inDoubt: boolean;
  /** The same for every attempt at these records, across restarts too. */
  readonly key: string;
}

export interface Exporter {
  /** It never sends a record's body, so its queue need not spell that out and store it. */
  readonly ignoresBody?: true;
  /** It is given only these, and no `batch` processor holds them back. */
  takesUrgently?(record: LogRecord): boolean;
  /** Readies the back end before there is anything to send, so that a mistake shows at once. */
  prepare?(signal: AbortSignal): Promise<SendResult>;
  /** The one that the next attempt is likely to use, if any. It spares the queue the reading back of its records. */
  readonly encoder?: Encoder | undefined;
  /** The records are decoded on each iteration, so that they need not all be in memory. */
  send(records: Iterable<LogRecord>, attempt: Attempt): Promise<SendResult>;
  stop?(): Promise<void>;
}

export interface Extension {
  readonly authenticate?: Authenticate;
  stop?(): Promise<void>;
}

export type ReceiverDefinition<Config = unknown> = Definition<Config, Receiver, ReceiverContext>;
export type ProcessorDefinition<Config = unknown> = Definition<Config, Processor>;
export type ExporterDefinition<Config = unknown> = Definition<Config, Exporter>;
export type ExtensionDefinition<Config = unknown> = Definition<Config, Extension>;

/** All of a definition but its names. */
export type Body<D> = Omit<D, 'type' | 'aliases'>;

/** A definition whose code is loaded only if a config has it, so that it costs the others neither memory nor time. */
export function onFirstUse<Config, Instance>(
  [type, ...aliases]: readonly [string, ...string[]],
  load: () => Body<Definition<Config, Instance>>,
): Definition<Config, Instance> {
  return {
    type,
    aliases: aliases.length > 0 ? aliases : undefined,
    get schema() {
      return load().schema;
    },
    notices: (config) => load().notices?.(config) ?? [],
    authenticates: (config) => load().authenticates?.(config) ?? false,
    create: (config, context) => load().create(config, context),
  };
}

// These only let the compiler infer a config's type from its schema.
export const defineReceiver = <C>(definition: ReceiverDefinition<C>): ReceiverDefinition<C> => definition;
export const defineProcessor = <C>(definition: ProcessorDefinition<C>): ProcessorDefinition<C> => definition;
export const defineExporter = <C>(definition: ExporterDefinition<C>): ExporterDefinition<C> => definition;
export const defineExtension = <C>(definition: ExtensionDefinition<C>): ExtensionDefinition<C> => definition;
