// What the page says when it has nothing to show.
const { clickhouse } = require('../support/clickhouse/proxy');
const { ownServer, PASSWORD } = require('../support/clickhouse/server');
const { node, pipeline } = require('../support/product/cli');
const { barriersOn, openTab, settled, startBrowser, visit } = require('../support/ui/browser');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

let browser;
beforeAll(async () => {
  browser = await startBrowser();
});

const on = (config) => ui(node(pipeline({}, { clickhouse: config })));
const opened = async (served) => visit(await openTab(browser), served.link);

async function expectSaid(page, pattern) {
  expect(await page.getByRole('main').innerText()).toMatch(pattern);
  expect(await barriersOn(page)).toEqual([]);
}

async function again(page, button = 'Try again') {
  await page.getByRole('button', { name: button }).click();
  await settled(page);
  return page;
}

test('no table, no rows, a range with no record, and calm', async () => {
  const server = await clickhouse();
  const here = node(pipeline({}, { clickhouse: server.config }));
  const served = await ui(here);
  const page = await opened(served);
  await expectSaid(page, /There is no table to read yet\s+Start a collector with this config/);
  await server.apply(await here.schema());
  await expectSaid(await again(page), /No events have been stored yet.*Start a collector/s);
  const heard = (seconds) =>
    server.sql(
      `INSERT INTO containerd_events (event_timestamp, node_id, event_type) VALUES (now() - ${seconds}, 'n', 'ImageUpdate')`,
    );
  await heard(3 * 86_400);
  await expectSaid(await again(page, 'Refresh now'), /Not observed: no node was heard from.*there may have been some/s);
  await heard(5);
  await expectSaid(await again(page, 'Refresh now'), /No failures in this range\s+1 node reported, with no gaps/);
  expect(await page.locator('.shade').count()).toBe(0);
  await visit(page, `${served.origin}/?since=7d`);
  await expectSaid(page, /Not observed: the time before the first record.*there may have been some/s);
  await visit(page, `${served.origin}/?since=1y`);
  await expectSaid(page, /The range or a filter is not valid.*since must be a time ago/s);
});

test('loading, ClickHouse down and back, no token, and the server stopped', async () => {
  const { server, here } = await emptyTables();
  const [served, page] = [await ui(here), await openTab(browser)];
  await expectSaid(await visit(page, served.origin), /does not have the token\s+Open the link/);
  server.fault = () => 'hang';
  await page.goto(served.link);
  await page.getByRole('status').waitFor();
  await expectSaid(page, /Asking ClickHouse/);
  await server.down();
  await settled(page);
  await expectSaid(page, /ClickHouse cannot be reached\s+Check that it is up/);
  server.fault = undefined;
  await server.up();
  await expectSaid(await again(page), /No events have been stored yet/);
  await served.stop();
  await expectSaid(
    await again(page, 'Refresh now'),
    /The page's server does not answer\s+What follows is the answer from/,
  );
});

test('a missing grant, a wrong password, and a reader who sees only the events table', async () => {
  const users = {
    writer: { grants: ['GRANT INSERT ON db.*'] },
    reader: { grants: ['GRANT SELECT ON db.containerd_events'], settings: { readonly: 1 } },
  };
  const { server } = await emptyTables({ server: await ownServer({ users }), database: 'db' });
  const as = async (username, password = PASSWORD) => opened(await on({ ...server.config, username, password }));
  await expectSaid(await as('writer'), /A grant is missing.*schema --grants.*Not enough privileges/s);
  await expectSaid(await as('reader', 'hunter2'), /^(?!.*hunter2).*ClickHouse refused the login/s);
  await expectSaid(
    await as('reader'),
    /Warning: .*grant SELECT on it and SHOW TABLES.*No events have been stored yet/s,
  );
});

test('a table that needs an upgrade still answers, and says so', async () => {
  const server = await clickhouse();
  await server.create('containerd_events');
  await server.sql(`INSERT INTO containerd_events (event_timestamp, node_id, event_type, image_name, event_payload)
    VALUES (now() - 5, 'n', 'ContainerFailure', 'shop/app:1', '{"cause":"crashed"}')`);
  await expectSaid(
    await opened(await on(server.config)),
    /Warning: the table lacks .*schema --upgrade.*shop\/app:1.*Crashed\s+1/s,
  );
});
