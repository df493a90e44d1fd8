/** Stops waiting for `work`, with undefined, as soon as any of the signals is aborted. */
export function unlessAborted<T>(work: Promise<T>, signals: readonly AbortSignal[]): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const over = (): void => resolve(undefined);
    if (signals.some(({ aborted }) => aborted)) over();
    for (const signal of signals) signal.addEventListener('abort', over);
    work.then(resolve, reject).finally(() => {
      for (const signal of signals) signal.removeEventListener('abort', over);
    });
  });
}
