// Two servers, each a shard. They have no Keeper, so a statement ON CLUSTER is run on each without that clause.
const { freePort } = require('../ports');
const { send, sql, statementsIn } = require('./client');
const { clickhouse } = require('./proxy');
const { CLUSTER, ownServer } = require('./server');

const ON_CLUSTER = ` ON CLUSTER \`${CLUSTER}\``;

/** Like `clickhouse()`, with the proxy in front of the first shard. `shards` has a proxy for each, with its `server`. */
async function twoShards({ users, database = 'sharded' } = {}) {
  const shardPorts = [await freePort(), await freePort()];
  const shards = [];
  for (const tcpPort of shardPorts) {
    const server = await ownServer({ users, tcpPort, shardPorts });
    shards.push(Object.assign(await clickhouse({ server, database }), { server }));
  }
  const [first, second] = shards;
  return Object.assign(first, {
    shards,
    config: { ...first.config, cluster_name: CLUSTER, table_engine: { name: 'ReplacingMergeTree' } },
    async apply(script) {
      for (const statement of statementsIn(script))
        for (const { server } of statement.includes(ON_CLUSTER) ? shards : [first])
          await sql(statement.replace(ON_CLUSTER, ''), { url: server.url });
    },
    async onEach(statement) {
      return [await first.sql(statement), await second.sql(statement)];
    },
    /** A `fault` for a collector that creates the schema itself. */
    async runOnCluster(request, pass) {
      if (!request.query.includes(ON_CLUSTER)) return undefined;
      request.body = Buffer.from(request.query.replace(ON_CLUSTER, ''));
      const { headers, body } = request;
      const far = await send(second.server.url, { headers: { authorization: headers.authorization }, body });
      return far.status === 200 ? pass() : { status: far.status, body: far.body };
    },
  });
}

module.exports = { twoShards };
