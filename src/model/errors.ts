export function asError(thrown: unknown): Error {
  // Errors from Node's own modules fail `instanceof` in a vm context.
  return typeof (thrown as Error | undefined)?.message === 'string' ? (thrown as Error) : new Error(String(thrown));
}

/** A failed connection to a name with several addresses has a code but no message. */
export function messageOf(thrown: unknown): string {
  return asError(thrown).message || String(codeOf(thrown) ?? 'unknown error');
}

export function codeOf(thrown: unknown): string | number | undefined {
  return (thrown as { code?: string | number } | undefined)?.code;
}

/** Bad usage or config, as opposed to a failure at run time: the exit status is 2. */
export class UsageError extends Error {}
