// npm run bench [-- PART...]. Needs root, containerd, Go and Chromium; all parts together take about an hour.
const { cleanUp } = require('../support/cleanup');
const { startServer } = require('../support/clickhouse/server');
const { burst, comparison } = require('./burst');

const PARTS = {
  burst: () => burst({ rounds: Number(process.env.ROUNDS ?? 3), names: process.env.CONTENDERS?.split(';') }),
  ...(process.env.BASELINE && { comparison: () => comparison('ours', 'baseline') }),
  processors: () => comparison('editing', 'ours'),
  watching: () => comparison('watching', 'ours'),
  crowded: () => require('./failures').crowded(),
  cluster: () => require('./failures').cluster(),
  // These start a kubelet, so run one at a time.
  ...(process.env.ISOLATED_CGROUP && {
    verdicts: () => require('./failures').verdicts(),
    alerts: () => require('./alerts').alerts(),
  }),
  sampling: () => require('./evidence').sampling(),
  errors: () => require('./evidence').errors(),
  'large-burst': () => burst({ names: ['ours, to ClickHouse'], total: 1_500_000, rounds: 1 }),
  churn: () => require('./endurance').churn(),
  idle: () => require('./endurance').idle(),
  latency: () => require('./endurance').latency(),
  start: () => require('./endurance').starts(),
  backlog: () => require('./endurance').backlog(),
  storage: () => require('./storage').storage(),
  fleet: () => require('./fleet').fleet(),
  heartbeats: () => require('./fleet').heartbeatSize(),
  page: () => require('./page').page(),
};

async function main(asked) {
  const unknown = asked.find((name) => !(name in PARTS));
  if (unknown) throw new Error(`there is no part ${unknown}; the choices are ${Object.keys(PARTS).join(', ')}`);
  // Node would parse these certificates at every start, whichever contender it runs.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const server = await startServer();
  process.env.TEST_CLICKHOUSE_URL = server.url;
  try {
    for (const name of asked.length > 0 ? asked : Object.keys(PARTS)) {
      console.log(`\n${name}`);
      console.table(await PARTS[name]());
      await cleanUp();
    }
  } finally {
    await cleanUp();
    await server.stop();
  }
}

main(process.argv.slice(2));
