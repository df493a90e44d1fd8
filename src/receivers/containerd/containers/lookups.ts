import { type Directory, type Found, LOOKUP_DEADLINE_MS } from './directory';

const MAX_IN_FLIGHT = 64;

export type LookupResult = Found | 'absent' | 'failed';

interface Lookup {
  readonly namespace: string;
  readonly id: string;
  /** Undefined once cancelled. */
  onResult: ((result: LookupResult) => void) | undefined;
}

/** Asks the daemon about containers, a limited number at a time. */
export class Lookups {
  private readonly unsent = new Set<Lookup>();
  private inFlight = 0;

  constructor(private readonly directory: Pick<Directory, 'find'>) {}

  /** `onResult` is called later, never at once. Returns the function that cancels the look-up. */
  start(namespace: string, id: string, onResult: (result: LookupResult) => void): () => void {
    const lookup: Lookup = { namespace, id, onResult };
    this.unsent.add(lookup);
    this.sendMore();
    return () => {
      lookup.onResult = undefined;
      this.unsent.delete(lookup);
    };
  }

  private sendMore(): void {
    if (this.inFlight >= MAX_IN_FLIGHT) return;
    for (const lookup of this.unsent) {
      this.unsent.delete(lookup);
      void this.send(lookup);
      if (this.inFlight >= MAX_IN_FLIGHT) break;
    }
  }

  private async send(lookup: Lookup): Promise<void> {
    this.inFlight++;
    const started = performance.now();
    const result = await this.directory.find(lookup.namespace, lookup.id).then(
      (found): LookupResult => found ?? 'absent',
      (): LookupResult => 'failed',
    );
    this.inFlight--;
    lookup.onResult?.(result);
    // If the daemon is stuck, those in line would each wait out a deadline of their own.
    if (result === 'failed' && performance.now() - started >= LOOKUP_DEADLINE_MS * 0.9) {
      const inLine = [...this.unsent];
      this.unsent.clear();
      for (const waiting of inLine) waiting.onResult?.('failed');
    }
    this.sendMore();
  }
}
