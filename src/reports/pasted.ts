/** Names and words as people paste them: from kubectl, from an alert, or from our own reports and page. */
import { CAUSES, type Cause, rowOf } from '../failures/causes';

/** Without the spaces, the quotes and the runtime's scheme that came along. */
export const bare = (text: string): string =>
  text
    .trim()
    .replace(/^["'`“‘]([^"'`“”‘’]*)["'`”’]$/s, '$1')
    .replace(/^(containerd|docker|cri-o):\/\//i, '');

const KINDS =
  /^(po|pod|deploy|deployment|sts|statefulset|ds|daemonset|rs|replicaset|job|cj|cronjob|rollout|node|container|workload)s?(\.[a-z\d.]+)?[/ ]\s*/i;

/** `deployment.apps/cart` and `Deployment shop/cart` have a kind before the name. */
export const withoutKind = (text: string): string => text.replace(KINDS, '');

/** Lower case, and with no difference between `OOM-killed`, `oom_killed` and `OOMKilled`. */
const squeezed = (text: string): string => text.toLowerCase().replace(/[\s_,-]+/g, '');

export function causesCalled(text: string): Cause[] {
  const isIt = (name: string): boolean => squeezed(name) === squeezed(text);
  const exact = CAUSES.filter((cause) => [cause, rowOf(cause).label, rowOf(cause).verb].some(isIt));
  return exact.length > 0 ? exact : CAUSES.filter((cause) => rowOf(cause).words.some(isIt));
}
