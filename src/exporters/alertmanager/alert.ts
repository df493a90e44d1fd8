/** A failure record as an alert. Its labels name no pod or node, so that a loop on a hundred nodes is one alert. */
import { describeFailure, type FailurePayload, isProbable } from '../../failures/causes';
import { shapeInWords } from '../../failures/memory-words';
import { KUBELET } from '../../failures/timing';
import { FAILURE_TYPE } from '../../model/failure';
import { parseJson } from '../../model/json';
import { Attr, Res, Site } from '../../model/names';
import type { LogRecord } from '../../model/record';
import { capped } from '../../model/text';
import { toMillis } from '../../model/time';
import { asText } from '../../model/values';
import { printable, quotedStart } from '../../model/wording';
import type { AlertmanagerConfig } from './config';

const MAX_TEXT_BYTES = 2048;
const ERROR_SHOWN = 200;
/** The kubelet's back-off doubles from 10 s to 5 minutes. */
const RESTARTS_TO_LONGEST = 5;

type Texts = Readonly<Record<string, string>>;

export interface Alert {
  readonly labels: Texts;
  readonly annotations: Texts;
  readonly generatorURL: string | undefined;
  /** When it began, when it last failed, and for how long it fires once it is sent. All in milliseconds. */
  readonly since: number;
  readonly time: number;
  readonly lasts: number;
}

/** Alertmanager passes them on as they are, to terminals and chats. */
const shown = (texts: Texts): Texts =>
  Object.fromEntries(
    Object.entries(texts).flatMap(([name, text]) => (text ? [[name, capped(printable(text), MAX_TEXT_BYTES)]] : [])),
  );

/** Before 0.27, Alertmanager refuses any other name. */
const labelName = (key: string): string => key.replace(/\W|^(?=\d)/g, '_');

const sentence = (text: string): string => text.replace(/(?<![.”])$/, '.');

function summaryOf(name: string, payload: FailurePayload, error: string): string {
  const [what, shape] = [describeFailure(payload), shapeInWords(payload)];
  const quoted = error && !what.includes(error) ? `: ${quotedStart(error, ERROR_SHOWN)}` : '';
  return `${sentence(`${name} ${isProbable(payload) ? 'probably ' : ''}${what}${quoted}`)}${shape ? ` It ${shape}.` : ''}`;
}

/** A processor may have removed the payload, or made it anything. The alert must go all the same. */
function summaryOrCause(name: string, payload: FailurePayload, error: string): string {
  try {
    return summaryOf(name, payload, error);
  } catch {
    return summaryOf(name, { cause: payload.cause, evidence: [] }, error);
  }
}

/** In a loop, the next failure comes after the back-off and another run. Once that is at its longest, a longer run must fit too. */
function timeToNext({ lifetime_ms, restart_count }: FailurePayload, resolveAfter: number): number {
  const lifetime = Number(lifetime_ms) || 0;
  if (lifetime >= KUBELET.backOffReset) return resolveAfter;
  return resolveAfter * (Number(restart_count) >= RESTARTS_TO_LONGEST ? 1.5 : 1) + Math.max(0, lifetime);
}

function linkTo(page: URL, name: string, cluster: string): string {
  const search = new URLSearchParams({ name, ...(cluster && { cluster }) });
  return `${page.href}workload?${`${search}`.replaceAll('%2F', '/')}`;
}

export function alertOf({ time: nanos, resource, attributes }: LogRecord, config: AlertmanagerConfig): Alert {
  const text = (key = ''): string => asText(attributes.get(key) ?? resource.get(key));
  const given = Object(parseJson(text(Attr.payload)));
  const payload: FailurePayload = { ...given, cause: text(Attr.failureCause) || asText(given.cause) };
  const [cluster, namespace, workload, container, pod, node, revision, image] = [
    text(Site.cluster) || text(Site.clusterUid),
    text(Res.k8sNamespace) || text(Attr.namespace),
    text(Res.workloadName) || text(Res.k8sPod) || text(Res.imageRef) || text(Res.containerId),
    text(Res.k8sContainer),
    text(Res.k8sPod),
    text(resource.has(Res.nodeId) ? Res.nodeId : Res.hostName),
    text(Res.workloadRevision),
    text(Res.imageRef),
  ];
  const error = [Attr.exceptionType, Attr.exceptionMessage].map(text).filter(Boolean).join(': ');
  const [name, time] = [`${namespace}/${workload}`, toMillis(nanos)];
  const facts = Object.entries({ pod, node, revision, image }).flatMap((fact) => (fact[1] ? fact.join(' ') : []));
  return {
    labels: shown({
      ...Object.fromEntries(config.event_labels.map((key) => [labelName(key), text(key)])),
      alertname: FAILURE_TYPE,
      severity: text(config.severity_attribute) || config.severity,
      ...{ cluster, namespace, workload, container, cause: payload.cause },
    }),
    annotations: shown({
      summary: summaryOrCause(container && container !== workload ? `${name} (${container})` : name, payload, error),
      description: `${[`Last at ${new Date(time).toISOString().replace(/\.\d+/, '')}`, ...facts].join(', ')}.`,
      ...{ error, revision, image, pod, node },
    }),
    generatorURL: config.generator_url && linkTo(config.generator_url, name, cluster),
    since: Date.parse(payload.since ?? '') || time,
    time,
    lasts: timeToNext(payload, config.resolve_after),
  };
}
