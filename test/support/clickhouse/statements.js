/** The least that the product can write to. It has no engine that would hide a duplicate. */
const TEN_COLUMNS = `(
  event_timestamp DateTime64(9, 'UTC'), ingest_timestamp DateTime64(3, 'UTC') DEFAULT now64(3), node_id String, event_uuid UUID,
  namespace String, topic String, event_type String, container_id String, image_name String, event_payload String
) ENGINE = MergeTree ORDER BY (event_timestamp, node_id)`;

/** The query that users write first, and that must be right as it stands. */
const OOM_QUERY = `SELECT image_name, count() AS oom_kills FROM containerd_events
WHERE event_type = 'TaskOOM' AND event_timestamp >= now() - INTERVAL 1 HOUR
GROUP BY image_name ORDER BY oom_kills DESC LIMIT 10`;

module.exports = { TEN_COLUMNS, OOM_QUERY };
