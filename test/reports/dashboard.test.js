// Every query of the Grafana dashboard and of the recipes, on the scenario whose answers are known.
const fs = require('node:fs');
const path = require('node:path');
const dashboard = require('../../examples/grafana/dashboard.json');
const { serveHttp } = require('../support/http');
const { ROOT } = require('../support/product/cli');
const { failureScenario } = require('./failure-scenario');
const { askAsGrafana } = require('./grafana');
const { IMAGES, scenario } = require('./scenario');

const values = (rows) => rows.map(Object.values);
const total = (rows, key) => rows.reduce((sum, row) => sum + row[key], 0);

describe.each([
  ['one server', false],
  ['two shards', true],
])('on %s', (_, sharded) => {
  let server;
  let double;
  let here;
  beforeAll(async () => {
    ({ server, double, here } = await scenario({ sharded }));
    await failureScenario({ clickhouse: server.config });
  });

  test('the recipes', async () => {
    const owners = await serveHttp(async () => ({
      body: 'image,team\nregistry.example/shop/cart,checkout\nregistry.example/ml/late,research\n',
    }));
    const page = fs
      .readFileSync(path.join(ROOT, 'docs', 'recipes.md'), 'utf8')
      .replace('https://owners.example', owners.url);
    const answers = [];
    for (const [, sql] of page.matchAll(/```sql\n(.*?)```/gs)) answers.push(values(await server.sql(sql)));
    expect(answers).toEqual([
      expect.arrayContaining([
        [IMAGES.cart, 4],
        [IMAGES.late, 2],
        [IMAGES.etl, 1],
        ['shop/cart:2.0', 6],
      ]),
      [
        ['shop', 'cart', 'java', 'container', 3],
        ['shop', 'cart-0', '', '', 3],
        ['shop', 'thumbs', 'ffmpeg', 'container', 3],
        ['ml', 'late-0', '', '', 2],
        ['shop', 'cart-1', '', '', 1],
        ['data', 'etl-0', '', '', 1],
      ],
      [],
      [
        ['unknown', 5],
        ['checkout', 4],
        ['research', 2],
      ],
      [['shop', 'web-1', 2, 3]],
      [['shop', 'search', 137, 2]],
      [
        ['node-a', 18, 6],
        ['node-c', 14, 0],
        ['node-b', 3, 0],
      ],
    ]);
  });

  describe('the dashboard, with every row present twice', () => {
    beforeAll(() => double());

    const ask = (sql, chosen) => askAsGrafana(server, sql, chosen);

    async function panels(chosen) {
      const answers = {};
      for (const { title, targets } of dashboard.panels) answers[title] = await ask(targets[0].rawSql, chosen);
      return answers;
    }

    test('each panel has the right answer', async () => {
      const all = await panels();
      expect(Object.keys(all)).toHaveLength(9);
      expect(total(all['OOM kills'], 'kills')).toBe(13);
      const rows = (answer, ...keys) => answer.map((row) => keys.map((key) => row[key]));
      const failures = await here.json('report', 'failures', '--since', '6h');
      const shown = ['workload', 'container', 'cause', 'failures', 'pods', 'new', 'first_seen'];
      expect([rows(all['Failures by workload'], ...shown), total(all.Failures, 'failures')]).toEqual([
        rows(failures, ...shown),
        22,
      ]);
      const kills = ['image_name', 'oom_kills', 'pod_names'];
      expect([
        rows(all['OOM kills by image and pod'], ...kills),
        total(all['OOM kills by image and pod'], 'oom_kills'),
      ]).toEqual([rows(await here.json('report', 'oom', '--since', '6h'), ...kills), 13]);
      const crashes = rows(await here.json('report', 'crashes', '--since', '6h'), 'pod', 'crashes').sort();
      expect([rows(all['Crash loops'], 'pod', 'crashes').sort(), crashes.length]).toEqual([crashes, 7]);
      expect([total(all.Churn, 'created'), total(all.Churn, 'deleted')]).toEqual([29, 12]);
      expect(all.Gaps).toMatchObject([{ node_id: 'node-b', reason: 'collector_restart' }]);
      expect(all.Events.filter(({ event_type }) => event_type === 'TaskOOM')).toHaveLength(13);
    });

    test.each([
      [{ node: 'node-b' }, 2],
      [{ namespace: 'data' }, 1],
      [{ image: IMAGES.cart }, 4],
    ])('%j narrows it', async (chosen, kills) => {
      expect(total((await panels(chosen))['OOM kills'], 'kills')).toBe(kills);
    });

    test('the variables offer the nodes, namespaces and images', async () => {
      const offered = {};
      for (const { name, query } of dashboard.templating.list.filter(({ type }) => type === 'query'))
        offered[name] = values(await ask(query)).flat();
      expect(offered).toEqual({
        cluster: [],
        node: ['node-a', 'node-b', 'node-c'],
        namespace: ['data', 'ml', 'shop'],
        image: expect.arrayContaining(Object.values(IMAGES)),
      });
    });
  });
});
