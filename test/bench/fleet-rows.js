// A generated fleet over 30 days, as statements that fill an events table. Each row's time is given as its `age` in seconds.
//   nodes      5,000 in 3 clusters. Each is replaced after 10 days, in good order, but for one in 1,000, which vanishes
//   workloads  1,000 in each cluster, with the same names. Each has 50 pods, and a rollout every 3 days
//   failures   60 crash loops, 3,000 single failures a day, and 50 lasting ones at any time
//   the storm  500,000 crashes of one workload, with two bugs and 2 kB of log each, from 7 hours ago to one hour ago
const [DAY, NODES, WORKLOADS, PODS, STORM] = [86_400, 5000, 3000, 50, 500_000];
const [SPAN, NODE_LIFE, REVISION_LIFE] = [30 * DAY, 10 * DAY, 3 * DAY];
const STORM_WORKLOAD = 1500;

const hash = (...keys) => `cityHash64(${keys.join(', ')})`;
const hex = (length, ...keys) => `substring(lower(hex(SHA256(toString(${hash(...keys)})))), 1, ${length})`;
const iso = (age) => `concat(replaceOne(toString(addMilliseconds(present, -toInt64(1000 * (${age})))), ' ', 'T'), 'Z')`;
const json = (fields) =>
  `concat('{', ${Object.entries(fields)
    .map(([key, value]) => `'"${key}":', toJSONString(${value})`)
    .join(", ',', ")}, '}')`;

const COMMON = `['prod', 'staging', 'eu'][slot % 3 + 1] AS cluster, slot * ${NODE_LIFE / NODES} AS node_phase,
  concat('ip-10-', toString(generation), '-', toString(intDiv(slot, 250)), '-', toString(slot % 250), '.internal') AS node`;
const RESOURCE = `'service.name', 'containerd', 'container.runtime.name', 'containerd', 'container.runtime.version', 'v2.1.0',
  'k8s.cluster.name', cluster`;

function insert(now, columns, names, from) {
  const all = {
    event_timestamp: `addNanoseconds(toDateTime64(present, 9, 'UTC'), -toInt64(1e9 * age))`,
    event_uuid: 'generateUUIDv4(number)',
    ...columns,
  };
  return `INSERT INTO containerd_events (${Object.keys(all).join(', ')})
WITH fromUnixTimestamp64Milli(${now}, 'UTC') AS present, ${COMMON}, ${names}
SELECT ${Object.values(all).join(', ')} FROM ${from} AND age BETWEEN 0 AND ${SPAN}`;
}

const LIFE = `(generation + 1) * ${NODE_LIFE} - node_phase AS born, generation * ${NODE_LIFE} - node_phase AS gone`;

/** As the receiver words them. One of a stretch stands for all before it, so sparse ones give the same answers. */
function heartbeats(now, { count, every }) {
  const names = `number % ${NODES} AS slot, intDiv(number, ${NODES}) * ${every} + ${hash('slot')} % 60000 / 1000 + ${hash('number')} % 3 / 1000 AS age,
    toUInt64((age + node_phase) / ${NODE_LIFE}) AS generation, ${LIFE}`;
  return insert(now, heartbeat(`''`), names, `numbers(${count * NODES}) WHERE true`);
}

const heartbeat = (more) => ({
  node_id: 'node',
  topic: "'/collector/heartbeat'",
  event_type: "'CollectorHeartbeat'",
  severity: "'INFO'",
  event_payload: `concat('{"interval_ms":60000,"sources":{"containerd":"ok","failures":"ok","kubernetes":"ok","kubernetes_events":"ok","kernel_log":"off","cgroup":"ok","docker":"off"},"since":"',
    ${iso(`least(born, ${SPAN}) - ${hash('slot')} % 1000 / 1000`)}, '","judged_until":"', ${iso(`age + ${hash('number', 1)} % 5000 / 1000`)}, '"', ${more}, '}')`,
  attributes: `map(${RESOURCE})`,
});

function comingsAndGoings(now) {
  const lives = `numbers(${4 * NODES}) WHERE`;
  const names = (age) => `number % ${NODES} AS slot, intDiv(number, ${NODES}) AS generation, ${LIFE}, ${age} AS age`;
  const isOrderly = `${hash('number')} % 1000 > 0`;
  const news = (type) => ({
    event_type: `'${type}'`,
    event_payload: json({ node: 'node' }),
    attributes: `map(${RESOURCE})`,
  });
  const gap = {
    node_id: 'node',
    event_type: "'CollectorGap'",
    event_payload: json({ from: iso('age + 20'), to: iso('age'), reason: "'collector_crash'" }),
    attributes: `map(${RESOURCE})`,
  };
  const ofCluster = {
    event_type: "'CollectorHeartbeat'",
    event_payload: json({ interval_ms: 60_000, since: iso(SPAN) }),
    attributes: `map(${RESOURCE})`,
  };
  return [
    insert(now, heartbeat(`',"drained":true,"stopping":true'`), names('gone'), `${lives} ${isOrderly}`),
    insert(now, heartbeat("''"), names('gone'), `${lives} NOT (${isOrderly})`),
    insert(now, news('NodeJoined'), names('born + 30'), `${lives} true`),
    insert(now, news('NodeLeft'), names('gone - 90'), `${lives} ${isOrderly}`),
    insert(now, gap, names(`gone + ${hash('number', 2)} % ${NODE_LIFE}`), `${lives} number % 50 = 0`),
    insert(now, ofCluster, names(0), 'numbers(3) WHERE true'),
  ];
}

/** Needs `app`, `replica` and `age`. */
const PLACE = `${hash('app')} % ${REVISION_LIFE} AS phase, concat('service-', toString(intDiv(app, 3))) AS name, ${hex(10, 'app', 'rollout')} AS revision,
  concat(name, '-', revision, '-', ${hex(5, 'app', 'rollout', 'replica')}) AS pod,
  3 * (${hash('app', 'rollout', 'replica')} % ${Math.floor(NODES / 3)}) + app % 3 AS slot, toUInt64((greatest(age, 0) + node_phase) / ${NODE_LIFE}) AS generation`;

const ofContainer = (type, { payload = "'{}'", restarts = 0, status = 0, cause = "''", error = "''" } = {}) => ({
  node_id: 'node',
  namespace: "'k8s.io'",
  event_type: type,
  container_id: hex(64, 'pod', restarts),
  container_kind: "'container'",
  image_name: "concat('registry.example/', name, ':', substring(revision, 1, 7))",
  k8s_namespace: "concat('team-', toString(intDiv(app, 3) % 40))",
  k8s_pod: 'pod',
  k8s_container: "'app'",
  workload_kind: "'Deployment'",
  workload: 'name',
  exit_code: `if(${type} = 'TaskExit', ${status}, NULL)`,
  exit_reason: `if(${type} = 'TaskExit', if(${status} = 0, 'completed', 'error'), '')`,
  event_payload: payload,
  attributes: `map(${RESOURCE}, 'containerd.workload.revision', revision, 'k8s.container.restart_count', toString(${restarts}),
    'containerd.exit.judged', 'true', 'containerd.failure.cause', ${cause},
    'exception.message', ${error}, 'containerd.failure.fingerprint', if(${error} = '', '', ${hex(16, 'app', 'replica % 2')}),
    'containerd.memory.limit', if(${type} = 'TaskExit', '268435456', ''),
    'containerd.memory.peak', if(${type} = 'TaskExit', toString(4096 * (20000 + ${hash('pod')} % 40000)), ''))`,
});

function rollouts(now) {
  const names = `number % 3 AS step, intDiv(number, 3) % ${PODS} AS replica, intDiv(number, ${3 * PODS}) % ${WORKLOADS} AS app,
    intDiv(number, ${3 * PODS * WORKLOADS}) AS rollout, ${PLACE}, (rollout + 1) * ${REVISION_LIFE} - phase - replica AS began,
    began - [0, 0.1 + ${hash('number')} % 400 / 1000, ${REVISION_LIFE + 10}][step + 1] AS age`;
  const columns = ofContainer("['ContainerCreate', 'TaskStart', 'TaskExit'][step + 1]");
  return insert(now, columns, names, `numbers(${3 * PODS * WORKLOADS * 11}) WHERE true`);
}

const logOf = (error, lines) =>
  `concat('${error}', arrayStringConcat(arrayMap(line -> concat('\\n  at com.example.orders.Repository.load(Repository.java:', toString(line * 37), ') request=', ${hex(24, 'run', 'line')}), range(${lines}))))`;

/** Each is a start, an exit and a failure record, and an OOM has its kill too. `given` are the SQL of `app`, `replica` and `began`. */
function failures(now, count, given, { restarts, log, error, cause }) {
  const names = `intDiv(number, 4) AS run, number % 4 AS step, ${given}, ${cause} AS cause, began - if(step = 0, 0, 2) AS age,
    toUInt64((began + phase) / ${REVISION_LIFE}) AS rollout, ${PLACE}, if(cause = 'oom_killed', 137, 1) AS status`;
  const facts = json({
    cause: 'cause',
    exit_code: 'status',
    lifetime_ms: 2000,
    restart_count: `toUInt32(${restarts})`,
    log,
    evidence: "['events']",
  });
  const columns = ofContainer("['TaskStart', 'TaskExit', 'ContainerFailure', 'TaskOOM'][step + 1]", {
    ...{ restarts, status: 'status', cause: "if(step = 2, cause, '')" },
    payload: `if(step = 2, ${facts}, '{}')`,
    error: `if(step = 2 AND cause = 'crashed', concat('${error} in request ', ${hex(8, 'run')}), '')`,
  });
  return insert(now, columns, names, `numbers(${4 * count}) WHERE (step < 3 OR cause = 'oom_killed')`);
}

function spells(now) {
  const names = `number % 50 AS lane, intDiv(number, 50) AS tick, intDiv(tick + lane, 24) AS episode, ${hash('lane', 'episode')} % ${WORKLOADS} AS app,
    0 AS replica, tick * 300 + lane AS age, ((episode + 1) * 24 - lane) * 300 AS began, toUInt64((began + phase) / ${REVISION_LIFE}) AS rollout, ${PLACE},
    ['image_pull_failed', 'not_ready', 'setup_failed'][lane % 3 + 1] AS cause`;
  const payload = json({
    cause: 'cause',
    reason: "'BackOff'",
    since: iso('began'),
    spell: hex(32, 'lane', 'episode'),
    evidence: "['kubernetes']",
  });
  const columns = ofContainer("if((tick + lane) % 24 = 0, 'FailureEnded', 'ContainerFailure')", { payload });
  return insert(now, columns, names, `numbers(${(50 * SPAN) / 300}) WHERE true`);
}

function calm(now) {
  const anyCause = `['crashed', 'crashed', 'oom_killed', 'probe_failed'][app % 4 + 1]`;
  const error = 'FATAL segfault in libssl';
  const log = logOf(error, 3);
  return [
    heartbeats(now, { count: 60, every: DAY / 2 }),
    heartbeats(now, { count: 60, every: 60 }),
    ...comingsAndGoings(now),
    rollouts(now),
    failures(
      now,
      (60 * SPAN) / 300,
      `run % 60 * 49 + 7 AS app, 0 AS replica, intDiv(run, 60) * 300 + run % 60 AS began`,
      {
        restarts: `intDiv(${REVISION_LIFE} - toUInt64(began + phase) % ${REVISION_LIFE}, 300)`,
        ...{ log, error, cause: anyCause },
      },
    ),
    failures(
      now,
      90_000,
      `${hash('run')} % ${WORKLOADS} AS app, 1 + run % 49 AS replica, run * ${SPAN / 90_000} AS began`,
      {
        ...{ restarts: 0, log, error, cause: anyCause },
      },
    ),
    spells(now),
  ];
}

const storm = (now) =>
  failures(
    now,
    STORM,
    `${STORM_WORKLOAD} AS app, run % 7000 AS replica, 7 * 3600 - run * ${(6 * 3600) / STORM} AS began`,
    {
      restarts: 'intDiv(run, 7000)',
      log: logOf('java.lang.IllegalStateException: no table of orders', 20),
      error: 'java.lang.IllegalStateException: no table of orders',
      cause: "'crashed'",
    },
  );

/** Time passes while we measure. These rows lengthen the present stretches, as the heartbeats of that time would. */
const stillAlive = (now) => [
  `INSERT INTO containerd_events_nodes SELECT * REPLACE (fromUnixTimestamp64Milli(${now}, 'UTC') AS event_timestamp) FROM containerd_events_nodes AS n FINAL
  WHERE kind = 'heartbeat' AND stopped_at = 0 AND n.event_timestamp > (SELECT max(event_timestamp) - 65 FROM containerd_events_nodes)`,
  'OPTIMIZE TABLE containerd_events_nodes FINAL',
];

module.exports = { stillAlive, calm, storm, heartbeats, NODES };
