import { hash } from 'node:crypto';

/** RFC 9562's name space for host names. */
const DNS_NAMESPACE = Buffer.from('6ba7b8109dad11d180b400c04fd430c8', 'hex');
const REUSED_BYTES = 4096;

function uuidV5(namespaceAndName: Uint8Array): string {
  const hex = hash('sha1', namespaceAndName);
  const variant = '89ab'[Number.parseInt(hex.charAt(16), 16) & 3];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export type EventIds = (bytes: Uint8Array) => string;

/** An event's id is UUIDv5(UUIDv5(DNS, node id), bytes). Stored rows depend on it, so it never changes. */
export function eventIdsFor(nodeId: string): EventIds {
  const node = Buffer.from(uuidV5(Buffer.concat([DNS_NAMESPACE, Buffer.from(nodeId)])).replaceAll('-', ''), 'hex');
  const scratch = new Uint8Array(node.length + REUSED_BYTES);
  const memory = scratch.buffer;
  scratch.set(node);
  return (bytes) => {
    if (bytes.length > REUSED_BYTES) return uuidV5(Buffer.concat([node, bytes]));
    scratch.set(bytes, node.length);
    return uuidV5(new Uint8Array(memory, 0, node.length + bytes.length));
  };
}
