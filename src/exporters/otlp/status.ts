import { loadSync, type Root } from 'protobufjs';
import { packageFile } from '../../model/product';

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
