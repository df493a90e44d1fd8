// The Compose and operator examples, checked by the tools that consume them.
const fs = require('node:fs');
const YAML = require('yaml');
const { peer } = require('../peers/build');
const { sql, statementsIn } = require('../support/clickhouse/client');
const { clickhouse } = require('../support/clickhouse/proxy');
const { must, run } = require('../support/processes');
const { cli, ROOT } = require('../support/product/cli');
const { example, read } = require('./examples');

test('Compose takes its file, whose mounts exist, and the Collector takes its config', async () => {
  const { services } = YAML.parse(
    await must('docker-compose', ['-f', example('compose', 'compose.yaml'), 'config'], {
      env: { CLICKHOUSE_PASSWORD: 'x' },
    }),
  );
  const mounted = Object.values(services)
    .flatMap(({ volumes }) => volumes.map((volume) => volume.source ?? volume.split(':')[0]))
    .filter((source) => source.startsWith(ROOT));
  expect([mounted.length, mounted.filter((source) => !fs.existsSync(source))]).toEqual([5, []]);
  expect(
    (await run(peer('otelcol-contrib'), ['validate', '--config', example('compose', 'otel-collector.yaml')])).status,
  ).toBe(0);
});

test("ClickHouse parses the operator example's grants, and the DDL of its config", async () => {
  const grants = YAML.parse(read('clickhouse-cluster', 'installation.yaml')).spec.configuration.users[
    'collector/grants/query'
  ];
  // The example's own endpoint is a host that no test may ask.
  const endpoint = `exporters.clickhouse.endpoint=${(await clickhouse()).url}`;
  const config = ['--config', example('clickhouse-cluster', 'collector.yaml'), '--set', endpoint];
  const ddl = statementsIn((await cli(['schema', ...config])).stdout);
  for (const statement of [...grants.map((grant) => `${grant} TO collector`), ...ddl]) {
    expect(
      await sql('SELECT formatQuery({text:String}) AS text', {
        param_text: statement.replaceAll('\n', '\\n'),
      }),
    ).toMatchObject([{ text: expect.stringMatching(/^(GRANT|CREATE) /) }]);
  }
  expect(ddl).toHaveLength(21);
});

describe("the operator's example", () => {
  const { metadata, spec } = YAML.parse(read('clickhouse-cluster', 'installation.yaml'));

  test.each(['10.244.0.5', '100.64.0.5', '172.20.0.5', '192.168.0.5', '240.0.0.5', 'fd00::5', '2001:db8::5'])(
    'lets both users in from %s',
    async (address) => {
      for (const user of ['admin', 'collector']) {
        const inRange = spec.configuration.users[`${user}/networks/ip`].map(
          (range) => `isIPAddressInRange('${address}', '${range}')`,
        );
        expect(await sql(`SELECT ${inRange.join(' OR ')} OR 0 AS allowed`)).toEqual([{ allowed: 1 }]);
      }
    },
  );

  test('names its service so that any namespace resolves it', () => {
    const { endpoint } = YAML.parse(read('clickhouse-cluster', 'collector.yaml')).exporters.clickhouse;
    expect(new URL(endpoint).hostname).toBe(`clickhouse-${metadata.name}.${metadata.namespace}.svc`);
  });

  test("runs Compose's version of ClickHouse in every pod", () => {
    const { image } = YAML.parse(read('compose', 'compose.yaml')).services.clickhouse;
    const template = spec.templates.podTemplates.find(({ name }) => name === spec.defaults.templates.podTemplate);
    expect([template.spec.containers, image]).toEqual([
      [{ name: 'clickhouse', image }],
      expect.stringMatching(/:\d+\.\d+/),
    ]);
  });
});
