/** How an exporter that keeps records itself tells of those that it lost after their delivery. */
import type { Gap } from './gap';

const handlers = new Map<string, (gap: Gap) => void>();

/** Replaces the handler of that exporter. */
export function onStoredLoss(exporterId: string, handle: (gap: Gap) => void): void {
  handlers.set(exporterId, handle);
}

export function reportStoredLoss(exporterId: string, gap: Gap): void {
  handlers.get(exporterId)?.(gap);
}
