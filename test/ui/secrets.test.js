const { exception, clickhouse } = require('../support/clickhouse/proxy');
const { mountedSecret } = require('../support/mounted-secret');
const { node, pipeline } = require('../support/product/cli');
const { ui } = require('../support/ui/serve');

test('the page logs in with the password as its file has it now', async () => {
  const [db, secret] = [await clickhouse(), mountedSecret({ password: 'first-one' })];
  const here = node(pipeline({}, { clickhouse: { ...db.config, password: `\${file:${secret.path('password')}}` } }));
  await db.apply(await here.schema());
  const basic = (password) => `Basic ${btoa(`${db.config.username}:${password}`)}`;
  let valid = 'first-one';
  db.fault = ({ headers }) => {
    if (headers.authorization !== basic(valid)) return exception(516, 403, 'Authentication failed');
    headers.authorization = basic(db.config.password);
    return undefined;
  };
  const page = await ui(here);
  expect((await page.ask('failures')).status).toBe(200);
  valid = 'second-one';
  expect(await page.ask('failures')).toMatchObject({ status: 502, title: 'ClickHouse refused the login' });
  secret.swap({ password: valid });
  expect((await page.ask('failures')).status).toBe(200);
});
