// One day of 10 million synthetic events.
const { createTables, createDatabase } = require('../../dist/clickhouse/schema/ddl');
const { derivedTables } = require('../../dist/clickhouse/schema/derived');
const { sql } = require('../support/clickhouse/client');
const { clickhouse } = require('../support/clickhouse/proxy');
const { planOf } = require('../support/product/records');

const EVENTS = 10_000_000;
const [NODES, PODS, IMAGES] = [100, 2000, 200];

/**
 * Events come in threes. 90% are probes, 9% a container's creation, task and start, and 1% an exit and its clean-up,
 * of which one in ten is an OOM kill and one in ten a crash, each with its failure record. Ids are random 64-digit hex,
 * as under CRI. Every start is a Deployment's first, which is the most that the reports could have to read.
 */
const SYNTHETIC = `WITH
  intDiv(number, 3) AS story, number % 3 + 1 AS step, cityHash64(story, 'kind') % 1000 AS dice, cityHash64(story, 'pod') % ${PODS} AS pod,
  pod % ${IMAGES} AS app, dice < 900 AS probe, dice = 999 AS oom, 10000 + cityHash64(story) % 4000000 AS pid,
  multiIf(oom, 137, dice = 998, 1, 0) AS status, if(oom, 'oom_killed', 'crashed') AS cause,
  substring(lower(hex(MD5(toString(app)))), 1, 10) AS revision, concat('registry.example/team-', toString(app % 7), '/service-', toString(app)) AS image
SELECT
  fromUnixTimestamp64Nano(toInt64(toUnixTimestamp(now()) - 86000) * 1000000000 + toInt64(story * intDiv(85000000000000, ${Math.ceil(EVENTS / 3)}) + step * 5000000 + cityHash64(number) % 5000000), 'UTC') AS event_timestamp,
  toDateTime64(event_timestamp, 3, 'UTC') + toIntervalMillisecond(10000 - (toUnixTimestamp64Milli(event_timestamp) + pod % ${NODES} * 97) % 10000) AS ingest_timestamp,
  concat('node-', toString(pod % ${NODES})) AS node_id, generateUUIDv4(number) AS event_uuid, 'k8s.io' AS namespace,
  multiIf(probe, ['/tasks/exec-added', '/tasks/exec-started', '/tasks/exit'], dice < 990, ['/containers/create', '/tasks/create', '/tasks/start'],
    oom, ['/tasks/oom', '/tasks/exit', '/collector/failure'], status = 1, ['/tasks/exit', '/collector/failure', '/tasks/delete'],
    ['/tasks/exit', '/tasks/delete', '/containers/delete'])[step] AS topic,
  transform(topic, ['/tasks/exec-added', '/tasks/exec-started', '/tasks/exit', '/containers/create', '/tasks/create', '/tasks/start', '/tasks/oom', '/tasks/delete', '/collector/failure'],
    ['TaskExecAdded', 'TaskExecStarted', 'TaskExit', 'ContainerCreate', 'TaskCreate', 'TaskStart', 'TaskOOM', 'TaskDelete', 'ContainerFailure'], 'ContainerDelete') AS event_type,
  lower(hex(SHA256(if(probe, toString(pod), concat('run ', toString(story)))))) AS container_id, concat(image, ':1.2') AS image_name,
  if(event_type = 'ContainerFailure', concat('{"cause":"', cause, '","exit_code":', toString(status), ',"lifetime_ms":', toString(pid),
    ',"restart_count":0,"memory_limit":268435456,"evidence":["events","cgroup"]}'), concat('{"container_id":"', container_id, '"', multiIf(
    event_type = 'TaskExecAdded', concat(',"exec_id":"', exec_id, '"'),
    event_type = 'TaskExecStarted', concat(',"exec_id":"', exec_id, '","pid":', toString(pid)),
    event_type IN ('TaskExit', 'TaskDelete'), concat(',"id":"', if(probe, exec_id, container_id), '","pid":', toString(pid), ',"exit_status":', toString(status),
      ',"exited_at":"', replaceOne(toString(event_timestamp - toIntervalNanosecond(cityHash64(number, 'e') % 900000)), ' ', 'T'), 'Z"'),
    event_type = 'ContainerCreate', concat(',"image":"', image_name, '","runtime":{"name":"io.containerd.runc.v2","options":{"type_url":"containerd.runc.v1.Options"}}'),
    event_type IN ('TaskCreate', 'TaskStart'), concat(',"pid":', toString(pid)), ''), '}')) AS event_payload,
  multiIf(event_type IN ('TaskOOM', 'ContainerFailure'), 'ERROR', exit_code > 0, 'WARN', 'INFO') AS severity, 'container' AS container_kind,
  concat('team-', toString(app % 7)) AS k8s_namespace, concat('service-', toString(app), '-', substring(lower(hex(MD5(toString(pod)))), 1, 16)) AS k8s_pod, 'app' AS k8s_container,
  if(probe, lower(hex(SHA256(concat('exec ', toString(story))))), '') AS exec_id, if(event_type = 'TaskExit', status, NULL) AS exit_code,
  multiIf(event_type != 'TaskExit', '', oom, 'oom_killed', status = 1, 'error', 'completed') AS exit_reason,
  mapFilter((key, value) -> value != '', map('process.pid', if(event_payload LIKE '%"pid"%', toString(pid), ''),
    'containerd.run.duration_ms', if(event_type = 'TaskExit' AND NOT probe, toString(pid), ''), 'service.name', 'containerd', 'container.runtime.name', 'containerd',
    'container.runtime.version', 'v2.1.0', 'container.name', 'app', 'container.image.name', image, 'container.image.tags', '["1.2"]',
    'k8s.deployment.name', workload, 'k8s.replicaset.name', concat(workload, '-', revision), 'containerd.workload.revision', revision,
    'k8s.container.restart_count', '0', 'containerd.exit.judged', if(exit_code > 0, 'true', ''),
    'containerd.failure.cause', if(event_type = 'ContainerFailure', cause, ''), 'error.type', if(event_type = 'ContainerFailure', cause, ''),
    'k8s.pod.uid', toString(reinterpretAsUUID(MD5(concat('uid ', toString(pod))))))) AS attributes,
  'Deployment' AS workload_kind, concat('service-', toString(app)) AS workload
FROM numbers(${EVENTS})`;

/** A database of its own with our schema, and that day in it, merged. */
async function syntheticDay() {
  const server = await clickhouse();
  const { config } = planOf(`exporters: {clickhouse: ${JSON.stringify(server.config)}}`).exporters.get('clickhouse');
  for (const statement of [createDatabase(config), ...createTables(config).values()]) await sql(statement);
  await server.sql(`INSERT INTO containerd_events (* EXCEPT k8s_cluster) ${SYNTHETIC}`);
  for (const table of [config.table, ...Object.values(derivedTables(config)).map(({ name }) => name)])
    await server.sql(`OPTIMIZE TABLE ${table} FINAL`);
  return { server, config };
}

module.exports = { EVENTS, syntheticDay };
