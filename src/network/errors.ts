/** A proxy did not connect us, so nothing has reached the back end. */
export class ProxyError extends Error {
  readonly code: 'EPROXY' | 'EPROXYREFUSED';

  /** A refusal lasts until someone acts, unlike a proxy that is down or cannot reach the back end. */
  constructor(message: string, isRefusal: boolean) {
    super(message);
    this.code = isRefusal ? 'EPROXYREFUSED' : 'EPROXY';
  }
}

/** By the error's code: a certificate, a protocol or a proxy's refusal, which no retry will change. */
export function isMisconfigured(code: string): boolean {
  return /CERT|SELF_SIGNED|UNABLE_TO_|ERR_(TLS|SSL)|EPROTO|^HPE_|EPROXYREFUSED/.test(code);
}

/** By the error's code: the request never reached the back end. */
export function wasNotSent(code: string): boolean {
  return ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EPROXY'].includes(code);
}

/** The header is a number of seconds, or a date. */
export function retryAfterMs(header: string | string[] | undefined): number | undefined {
  if (typeof header !== 'string') return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? ms : undefined;
}

/** What to show of an error's body: a page's title, and not its status a second time. */
export function gistOf(body: string, status: number): string {
  return (/<title>([^<]+)<\/title>/i.exec(body)?.[1] ?? body).replace(new RegExp(`^\\s*${status}\\b`), '');
}
