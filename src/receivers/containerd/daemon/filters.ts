import { compilePattern } from '../../../config/pattern';
import { containerIdField, type EventType, TOPICS } from './topics';

/** What we must see in order to name containers, explain exits and reconcile, whatever the user asked for. */
const LIFECYCLE: readonly EventType[] = [
  'ContainerCreate',
  'ContainerUpdate',
  'ContainerDelete',
  'TaskCreate',
  'TaskStart',
  'TaskOOM',
  'TaskExit',
];

/** The config's `namespaces` and `topics`. */
export interface EventFilter {
  /** For Subscribe; containerd ORs them. */
  readonly expressions: readonly string[];
  readonly followsContainers: boolean;
  hasNamespace(namespace: string): boolean;
  /** Whether the user asked for the event. Lifecycle events arrive even if not. */
  wants(event: { readonly namespace: string; readonly topic: string }): boolean;
}

function globToRegex(glob: string): string {
  return `^${glob
    .split('*')
    .map((part) => part.replaceAll('.', '[.]'))
    .join('.*')}$`;
}

/** Whether a topic matches any of the globs. */
export function topicMatcher(globs: readonly string[]): (topic: string) => boolean {
  const patterns = globs.filter((glob) => glob.includes('*')).map((glob) => compilePattern(globToRegex(glob)));
  const matches = (topic: string): boolean => globs.includes(topic) || patterns.some((pattern) => pattern.test(topic));
  const known = new Map<string, boolean>(Object.values(TOPICS).map((topic) => [topic, matches(topic)]));
  return (topic) => known.get(topic) ?? matches(topic);
}

/** An empty list means all. The config's schema has left no character that means something in a filter. */
export function eventFilter(namespaces: readonly string[], topics: readonly string[], failures = false): EventFilter {
  const hasTopic = topics.length > 0 ? topicMatcher(topics) : (): boolean => true;
  const followsContainers =
    failures || Object.entries(TOPICS).some(([type, topic]) => containerIdField(type) && hasTopic(topic));
  const needed: readonly EventType[] = failures ? [...LIFECYCLE, 'TaskDelete'] : LIFECYCLE;
  const extra = followsContainers ? needed.map((type) => TOPICS[type]).filter((topic) => !hasTopic(topic)) : [];
  const byTopic = [...topics, ...extra].map((topic) =>
    topic.includes('*') ? `topic~="${globToRegex(topic)}"` : `topic=="${topic}"`,
  );
  const byNamespace = namespaces.map((namespace) => `namespace=="${namespace}"`);
  const both = byNamespace.flatMap((namespace) => byTopic.map((topic) => `${namespace},${topic}`));
  const hasNamespace = (namespace: string): boolean => namespaces.length === 0 || namespaces.includes(namespace);
  return {
    expressions: both.length > 0 ? both : [...byNamespace, ...byTopic],
    followsContainers,
    hasNamespace,
    wants: ({ namespace, topic }) => hasTopic(topic) && hasNamespace(namespace),
  };
}
