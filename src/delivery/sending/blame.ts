import type { SendError } from '../../model/components';
import type { Request, RetryHooks } from './retry-hooks';

/** Further tries before records are blamed. With fewer, a load balancer with some broken servers could do it by chance. */
const TRIES_TO_BLAME = { inAll: 24, each: 4 };

export interface Rejected {
  readonly request: Request;
  readonly error: SendError;
}

/**
 * A quota refuses good records just as a bad one is refused. So these are to blame only if another got through after
 * them, and none of them does at several more tries. `passed` says when another last did. False if we are to come again.
 */
export async function blame(
  rejected: readonly Rejected[],
  passed: 'none' | 'before' | 'after',
  hooks: RetryHooks,
): Promise<boolean> {
  const [left, { error: first }] = [[...rejected], rejected[0] as Rejected];
  const isOvertaken = passed === 'after' || (await hooks.sendNewest());
  let doubt = isOvertaken || passed === 'before' ? undefined : first;
  const enough = Math.max(TRIES_TO_BLAME.inAll, TRIES_TO_BLAME.each * rejected.length);
  for (let tries = 0; !doubt && left.length > 0 && tries < enough; tries++) {
    const next = left.shift() as Rejected;
    const result = await hooks.send(next.request);
    if (result.outcome === 'delivered') continue;
    left.push(next);
    if (result.outcome !== 'rejected') doubt = result;
  }
  if (!doubt && left.length < rejected.length) return left.length === 0;
  if ((doubt || !isOvertaken) && (await hooks.pause(doubt ?? first))) return false;
  for (const { request, error } of left) hooks.setAside(request, error.cause);
  return true;
}
