// The page as it is used on a fleet: several clusters, a range that moves, a laptop's screen, and things that go wrong.
const { ago, beats, container, DAY, failure, gap, loop, row, start, store } = require('../support/clickhouse/rows');
const { range } = require('../support/numbers');
const { barriersOn, follow, openTab, rowsOf, settled, startBrowser, termsOf, visit } = require('../support/ui/browser');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const cart = container('cart');
let [server, served, browser] = [];

beforeAll(async () => {
  let here;
  [{ server, here }, browser] = await Promise.all([emptyTables(), startBrowser()]);
  await store(server, [
    [beats('node-1', 5 * DAY), beats('node-1', 5 * DAY, 30, { cluster: 'staging' }), gap('node-1', 50, 40)],
    [start(cart, 100), row(60, 'TaskExit', { ...cart, exit_code: 1 }), loop(cart, 3 * DAY, 0, 60)],
    loop(container('cart', { k8s_container: 'proxy' }), 30, 10, 10, { cause: 'probe_failed' }),
    failure(container('cart'), 1, { cause: 'not_ready', spell: 's', since: ago(20) }),
    loop(container('cart', { cluster: 'staging' }), 90, 50, 10),
    range(60).map((number) => failure(container(`job-${number}`), 5)),
  ]);
  served = await ui(
    here,
    '--set',
    'exporters.clickhouse.table=containerd_events',
    '--set',
    'exporters.clickhouse.timeout=50s',
  );
});

const open = async (path, options) =>
  visit(await openTab(browser, options), `${served.origin}/${path}&token=${served.token}`);
const names = async (page) => (await rowsOf(page, 'Workloads')).map(([who]) => who);
const figures = (page) => termsOf(page.locator('.figures'));

test('at 1366 by 640 a workload is in sight, with its cluster, its streak, its causes and what still holds', async () => {
  const page = await open('?since=24h', { viewport: { width: 1366, height: 640 } });
  const box = await page.locator('tbody tr').first().boundingBox();
  expect(box.y + box.height).toBeLessThan(640);
  expect((await rowsOf(page, 'Workloads'))[0]).toMatchObject({
    0: 'cart prod · shop · Deployment',
    1: expect.stringMatching(/^Crashed 2[45] in app Probe failed 3 in proxy new Not ready 1 still holds in app new$/),
    6: expect.stringMatching(/^3 d ago/),
  });
  expect([(await figures(page))['Still holding'], await barriersOn(page)]).toEqual(['1', []]);
});

test('a cluster can be chosen, silence there is loud, and a link leads to its own workload', async () => {
  const page = await open('?since=3h');
  await page.getByLabel('Cluster').selectOption('staging');
  await settled(page);
  expect([
    await names(page),
    (await figures(page))['Nodes reporting'],
    await page.locator('.figures .bad').count(),
  ]).toEqual([['cart new staging · shop · Deployment'], expect.stringMatching(/^0 of 1\s+1 silent$/), 1]);
  await follow(page, 'cart');
  expect((await figures(page)).Failures).toBe('5');
  await visit(page, `${served.origin}/workload?name=cart`);
  await follow(page, 'staging/shop/cart');
  expect([(await figures(page)).Failures, await barriersOn(page)]).toEqual(['5', []]);
});

test("a workload's failures are listed by cause and by container", async () => {
  const page = await open('workload?name=cart&since=170m');
  const listed = async () => (await page.locator('.failure summary .cause').allInnerTexts()).map((text) => text.trim());
  expect(await barriersOn(page)).toEqual([]);
  await follow(page, 'proxy');
  expect(await listed()).toEqual(Array(3).fill('Probe failed'));
  await page.goBack();
  await settled(page);
  await follow(page, 'Not ready 1');
  expect(await listed()).toEqual(['Not ready']);
});

test('a run that ends after the range is not said to have no end', async () => {
  const page = await open(`pod?name=prod/shop/cart-0&since=${ago(90)}&until=${ago(80)}`);
  await page.locator('.more summary').click();
  expect((await rowsOf(page, 'Runs')).map((cells) => cells.slice(2, 4))).toContainEqual([
    '40 min',
    'Crashed, status 1',
  ]);
});

test("dragging across the newest bar opens that bar's time", async () => {
  const until = Date.parse(ago(-1));
  const newest = until - (until % 1_800_000);
  const page = await open(`?since=${ago(DAY)}&until=${newest + 60_000}`);
  const { x, y, width } = await page.getByRole('slider').boundingBox();
  await page.mouse.move(x + width - 14, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + width - 1, y + 10);
  await page.mouse.up();
  await settled(page);
  const { searchParams } = new URL(page.url());
  expect(['since', 'until'].map((key) => Date.parse(searchParams.get(key)))).toEqual([newest, newest + 60_000]);
});

test('a range is typed digit by digit, and one that is refused keeps what was typed', async () => {
  const page = await open('?since=3h');
  await page.getByLabel('Time range').selectOption('Choose times…');
  const [from, to] = [page.getByLabel('From', { exact: true }), page.getByLabel('To', { exact: true })];
  const typed = ago(30).slice(0, 19).replace('T', ' ');
  await from.fill('100d');
  await to.clear();
  await to.pressSequentially(typed);
  await to.press('Enter');
  expect([await page.getByRole('alert').innerText(), await from.inputValue(), await to.inputValue()]).toEqual([
    expect.stringMatching(/at most 90 days/),
    '100d',
    typed,
  ]);
  await from.fill('now-1w');
  await from.press('Enter');
  await settled(page);
  expect(Date.parse(new URL(page.url()).searchParams.get('until'))).toBe(Date.parse(ago(30)));
});

test('it refreshes at any interval, goes on after a request that hangs, and does not look live once its range has ended', async () => {
  const page = await openTab(browser);
  await page.clock.install();
  await visit(page, `${served.origin}/nodes?refresh=15s&token=${served.token}`);
  expect(await page.getByLabel('Refresh by itself').inputValue()).toBe('15s');
  await page.route('**/api/**', () => {}, { times: 1 });
  await Promise.all([page.waitForRequest('**/api/**'), page.clock.fastForward(15_000)]);
  await page.clock.fastForward(35_000);
  expect(await page.getByRole('alert').innerText()).toMatch(/does not answer/);
  await settled(page);
  await page.clock.fastForward(15_000);
  await page.getByRole('alert').waitFor({ state: 'detached' });
  await visit(page, `${served.origin}/nodes?refresh=15s&since=2h&until=${ago(60)}`);
  expect(await page.locator('.toolbar').innerText()).toMatch(/^(?!.*Every).*This range has ended/s);
});

test('an error leaves the filters and the search, by which it is put right', async () => {
  const page = await open('?cause=nonsense&search=proxy');
  expect([await page.getByRole('alert').innerText(), await page.getByRole('searchbox').inputValue()]).toEqual([
    expect.stringMatching(/cause cannot be "nonsense"/),
    'proxy',
  ]);
  await page.getByLabel('Cause', { exact: true }).selectOption('All causes');
  await settled(page);
  expect((await figures(page)).Failures).toBe('3');
});

test('the command has the --set that says where the tables are, and names the one that it leaves out', async () => {
  const page = await open('pod?name=cart-0');
  await page.locator('.source > summary').click();
  expect(await page.locator('.source').innerText()).toMatch(
    /report timeline shop\/cart-0 .*--set exporters.clickhouse.table=containerd_events .*--no-execs.*given for --set exporters.clickhouse.timeout\./s,
  );
});

test('a wrong token is called so, and the right one can be pasted, by itself or in its link', async () => {
  for (const right of [served.token, served.link]) {
    const page = await visit(await openTab(browser), `${served.origin}/nodes?token=stale`);
    expect([await page.getByRole('alert').innerText(), await barriersOn(page)]).toEqual([
      expect.stringMatching(/token is wrong/),
      [],
    ]);
    await page.getByLabel('Token or link').fill(right);
    await page.getByRole('button', { name: 'Use it' }).click();
    await page.locator('.figures').waitFor();
    expect(page.url()).toBe(`${served.origin}/nodes`);
  }
});

test('Back returns the focus to the link that was followed', async () => {
  const page = await open('?since=3h');
  await page.getByRole('link', { name: 'job-1', exact: true }).press('Enter');
  await settled(page);
  await page.goBack();
  await settled(page);
  expect(await page.evaluate(() => document.activeElement.textContent)).toBe('job-1');
});

test('a walk through the pages sees each workload once, while those further down go on failing', async () => {
  const page = await open('?since=3h');
  const seen = await names(page);
  for (const _ of range(2)) {
    const now = (Date.parse(ago(0)) - Date.now()) / 60_000;
    await store(
      server,
      range(10, 50).map((number) => failure(container(`job-${number}`), now)),
    );
    await follow(page, 'Next');
    seen.push(...(await names(page)));
  }
  expect([seen.length, new Set(seen).size]).toEqual([62, 62]);
  await follow(page, 'Previous');
  await follow(page, 'Previous');
  expect([page.url(), (await names(page))[2]]).toEqual([
    `${served.origin}/?since=3h`,
    expect.stringMatching(/^job-50 /),
  ]);
});
