import { loadSync, type Root } from 'protobufjs';
import type { SendResult } from '../../model/components';
import { packageFile } from '../../model/product';
import { excerpt } from '../../telemetry/log';

let root: Root | undefined;

function decode<T>(type: string, bytes: Uint8Array): T {
  root ??= loadSync(packageFile('proto', 'status.proto'));
  return root.lookupType(type).decode(bytes) as T;
}

/** Undefined if the bytes are no google.rpc.Status. `retryMs` is set if the server asks us to come again. */
export function readStatus(bytes: Uint8Array): { message: string; retryMs: number | undefined } | undefined {
  try {
    const { message, details } = decode<{ message: string; details: { typeUrl: string; value: Uint8Array }[] }>(
      'Status',
      bytes,
    );
    const info = details.find(({ typeUrl }) => typeUrl.endsWith('google.rpc.RetryInfo'));
    const delay =
      info &&
      decode<{ retryDelay: { seconds: number; nanos: number } | null }>('RetryInfo', Buffer.from(info.value))
        .retryDelay;
    return { message, retryMs: info && (delay ? delay.seconds * 1000 + delay.nanos / 1e6 : 0) };
  } catch {
    return undefined;
  }
}

export interface PartialSuccess {
  readonly rejectedLogRecords?: unknown;
  readonly errorMessage?: unknown;
}

/** Undefined if the bytes hold none. */
export function readResponse(bytes: Uint8Array): PartialSuccess | undefined {
  if (bytes.length === 0) return undefined;
  try {
    return decode<{ partialSuccess: PartialSuccess | null }>('Response', bytes).partialSuccess ?? undefined;
  } catch {
    return undefined;
  }
}

/** `warn` is told of a partial success. */
export function delivered(
  { rejectedLogRecords, errorMessage }: PartialSuccess,
  warn: (message: string) => void,
): SendResult {
  const discarded = Math.max(0, Number(rejectedLogRecords) || 0);
  if (discarded > 0 || errorMessage)
    warn(`partial success: the back end discarded ${discarded} record(s): ${excerpt(String(errorMessage ?? ''), 400)}`);
  return { outcome: 'delivered', discarded };
}
