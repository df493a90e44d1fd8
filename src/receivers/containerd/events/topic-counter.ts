import { type Counter, counter } from '../../../telemetry/metrics';
import { TOPICS } from '../daemon/topics';

/** Returns the function that counts an event under its topic. */
export function topicCounter(receiver: string): (topic: string) => void {
  const byTopic = new Map<string, Counter>();
  return (topic) => {
    let events = byTopic.get(topic);
    if (!events) {
      // Any client can publish any topic, and each would be a series for ever.
      const label = Object.values<string>(TOPICS).includes(topic) ? topic : 'other';
      events = counter('containerd_collector_events_total', { receiver, topic: label });
      byTopic.set(label, events);
    }
    events.value++;
  };
}
