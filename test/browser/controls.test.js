const { follow, openTab, PHONE, rowsOf, settled, startBrowser, termsOf, visit } = require('../support/ui/browser');
const { fleet, HOSTILE } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const MINUTE = 60_000;
let [server, ago, range, served, browser] = [];

beforeAll(async () => {
  let here;
  [{ server, here, ago, range }, browser] = await Promise.all([fleet(), startBrowser()]);
  served = await ui(here);
});

const open = async (path = '', params = {}, options = {}) =>
  visit(
    await openTab(browser, options),
    `${served.origin}/${path}?${new URLSearchParams({ ...range, ...params, token: served.token })}`,
  );
const paramsOf = (page) => Object.fromEntries(new URL(page.url()).searchParams);
const names = async (page) => (await rowsOf(page, 'Workloads')).map(([who]) => who.split(' ')[0]);
const total = async (page) => (await termsOf(page.locator('.figures'))).Failures;

/** Where a time lies on the chart, whose bars of five minutes start on the clock's. */
async function chartOf(page) {
  const box = await page.getByRole('slider').boundingBox();
  const origin = ago(180) - (ago(180) % (5 * MINUTE));
  return {
    y: box.y + box.height - 4,
    x: (time) => box.x + (box.width * (time - origin)) / (Math.ceil((ago(0) - origin) / (5 * MINUTE)) * 5 * MINUTE),
    box,
  };
}

test('dragging zooms to what was dragged over, and Back and zooming out undo it', async () => {
  const page = await open();
  const { x, y } = await chartOf(page);
  await page.mouse.move(x(ago(42)), y);
  await page.mouse.down();
  await page.mouse.move(x(ago(58)), y, { steps: 3 });
  await page.mouse.up();
  await settled(page);
  const minutes = () =>
    ['since', 'until'].map((key) => Math.round((ago(0) - Date.parse(paramsOf(page)[key])) / MINUTE));
  expect([minutes(), await names(page)]).toEqual([
    [58, 42],
    ['cache', 'api', 'job-23', 'job-24', 'job-25', 'db'],
  ]);
  await page.getByRole('button', { name: 'Zoom out' }).click();
  await settled(page);
  expect(minutes()).toEqual([74, 26]);
  await page.goBack();
  await page.goBack();
  await settled(page);
  expect([paramsOf(page), await total(page)]).toEqual([range, '72']);
});

test('a finger zooms too', async () => {
  const page = await open('', {}, { viewport: { ...PHONE, height: 900 }, hasTouch: true });
  const [{ x, y }, touch] = [await chartOf(page), await page.context().newCDPSession(page)];
  for (const [type, minutes] of [['touchStart', 120], ['touchMove', 90], ['touchMove', 60], ['touchEnd']])
    await touch.send('Input.dispatchTouchEvent', { type, touchPoints: minutes ? [{ x: x(ago(minutes)), y }] : [] });
  await page.waitForURL((url) => url.searchParams.get('since') !== range.since);
  expect((Date.parse(paramsOf(page).until) - Date.parse(paramsOf(page).since)) / (60 * MINUTE)).toBeCloseTo(1, 1);
});

test('the arrow keys read each bar aloud, and zoom to those that they select', async () => {
  const page = await open('workload', { name: 'shop/cart' });
  const chart = page.getByRole('slider');
  await chart.press('Home');
  const bars = [];
  for (let bar = 0; bar < 37; bar++) {
    bars.push(await chart.getAttribute('aria-valuetext'));
    await chart.press('ArrowRight');
  }
  expect(bars.reduce((sum, text) => sum + Number(/OOM-killed (\d+)/.exec(text)?.[1] ?? 0), 0)).toBe(24);
  expect([bars[0], bars[35]]).toEqual([
    expect.stringMatching(/:00: No failures\.$/),
    expect.stringMatching(/silence on 1 of 31 nodes$/),
  ]);
  for (const key of ['Home', 'Shift+ArrowRight', 'Shift+ArrowRight', 'Enter']) await chart.press(key);
  const { since, until } = paramsOf(page);
  expect([since, until].map(Date.parse)).toEqual([ago(180), ago(165) - (ago(165) % (5 * MINUTE))]);
});

test('the bars are painted where the failures are, in the colours of the theme', async () => {
  const page = await open('workload', { name: 'shop/cart' });
  const { x, y } = await chartOf(page);
  const middleOfBar = (time) => x(time - (time % (5 * MINUTE)) + 2.5 * MINUTE);
  const paintAt = (left) =>
    page.locator('canvas').evaluate(
      (canvas, point) => {
        const box = canvas.getBoundingClientRect();
        return [...canvas.getContext('2d').getImageData(point.left - box.x, point.y - box.y, 1, 1).data];
      },
      { left, y },
    );
  expect([await paintAt(middleOfBar(ago(19))), await paintAt(middleOfBar(ago(100)))]).toEqual([
    [0xd9, 0x2d, 0x3a, 255],
    [0, 0, 0, 0],
  ]);
  await page.getByRole('button', { name: 'Switch to the dark theme' }).click();
  await settled(page);
  expect(await paintAt(middleOfBar(ago(19)))).toEqual([0xf2, 0x55, 0x5f, 255]);
  await page.reload();
  await page.getByRole('button', { name: 'Switch to the light theme' }).waitFor();
});

test('gaps and silence are hatched on every chart, where they were', async () => {
  const page = await open();
  const { x, box } = await chartOf(page);
  const edges = await page
    .locator('.plot .shade')
    .evaluateAll((all) =>
      all.flatMap((each) => [each.getBoundingClientRect().left, each.getBoundingClientRect().right]),
    );
  const expected = [x(ago(90.75)), x(ago(79.5)), x(ago(40.5)), box.x + box.width];
  expect(edges).toEqual(expected.map((each) => expect.closeTo(each, 0)));
  expect(await page.locator('.sparkline .shade').count()).toBe(2 * 25);
  expect(await page.locator('.shading-note').innerText()).toMatch(/^Not observed: 2 gaps and 1 silent node\./);
  await follow(page, 'api');
  expect(await page.locator('.plot .shade').count()).toBe(2);
  await follow(page, 'See the gaps');
  expect((await rowsOf(page, 'Each node'))[0].slice(0, 2)).toEqual(['node-03', 'Silent']);
  expect(
    await page
      .getByRole('row', { name: /^node-0[35] / })
      .locator('.shade')
      .count(),
  ).toBe(2);
  expect((await rowsOf(page, 'Gaps')).map((row) => row.slice(2))).toEqual([
    ['1 min', 'node-06', '12 events: the queue was full queue_full'],
    ['10 min', 'node-05', 'the collector ended without warning collector_crash'],
  ]);
  await visit(page, `${served.origin}/pod?name=batch/job-5-x&since=3h`);
  expect(await page.locator('.plot .shade').count()).toBe(0);
  await visit(page, `${served.origin}/pod?name=batch/job-35-x&since=3h`);
  await page.getByRole('heading', { name: 'There is no such pod or container in the records' }).waitFor();
  await visit(page, `${served.origin}/pod?name=shop/steady-0&since=3h`);
  expect(await page.locator('.plot .shade').count()).toBe(1);
});

test('filters, the search, the range and the page are in the URL, which restores them in another tab', async () => {
  const page = await open();
  await follow(page, 'Next');
  expect([paramsOf(page).page, (await names(page)).length]).toEqual(['2', 10]);
  await page.getByLabel('Namespace').selectOption('batch');
  await page.getByLabel('Cause', { exact: true }).selectOption('Restarted');
  await page.getByRole('searchbox').pressSequentially('JOB-1');
  await page.waitForURL(/search=JOB-1$/);
  await page.getByLabel('Time range').selectOption('Last 6 hours');
  await page.getByRole('button', { name: 'UTC' }).click();
  await settled(page);
  expect(paramsOf(page)).toEqual({ since: '6h', namespace: 'batch', cause: 'restarted', search: 'JOB-1', tz: 'utc' });
  const other = await visit(await page.context().newPage(), page.url());
  expect([await names(other), await other.getByRole('searchbox').inputValue()]).toEqual([
    ['job-1', 'job-10', 'job-13', 'job-16', 'job-19'],
    'JOB-1',
  ]);
  await other.getByLabel('Node', { exact: true }).selectOption('node-07');
  await settled(other);
  await follow(other, 'Clear the filters');
  expect([paramsOf(other), await total(other), await other.getByRole('searchbox').inputValue()]).toEqual([
    { since: '6h', tz: 'utc' },
    '73',
    '',
  ]);
});

test('times are local, UTC is a click away, and times that are typed are in the zone that is shown', async () => {
  const page = await open('workload', { name: 'moby/cache' }, { timezoneId: 'Asia/Kolkata' });
  const wall = (time) => new Date(time).toISOString().slice(0, 19);
  const shown = async () => (await page.locator('.failure time').first().innerText()).slice(-8);
  expect([await shown(), await page.locator('.range').innerText()]).toEqual([
    wall(ago(45 - 330)).slice(-8),
    expect.stringMatching(/GMT\+5:30$/),
  ]);
  await page.getByLabel('Time range').selectOption('Choose times…');
  await page.getByLabel('From').fill(wall(ago(50 - 330)));
  await page.getByRole('button', { name: 'Apply' }).click();
  await settled(page);
  expect([Date.parse(paramsOf(page).since), await total(page)]).toEqual([ago(50), '1']);
  await page.getByRole('button', { name: 'UTC' }).click();
  await settled(page);
  expect(await shown()).toBe(wall(ago(45)).slice(-8));
});

test('no bar speaks of time outside the range, and the future is not drawn as calm', async () => {
  const hour = ago(60) - (ago(60) % (60 * MINUTE));
  const iso = (time) => new Date(time).toISOString();
  const page = await open('', { since: iso(hour - 60 * MINUTE), until: iso(hour) });
  await page.getByRole('slider').press('End');
  expect(await page.getByRole('slider').getAttribute('aria-valuetext')).toMatch(/:59:00 to .*:00:00: /);
  await visit(page, `${served.origin}/?node=node-01&since=${iso(ago(-60))}&until=${iso(ago(-120))}`);
  expect([await page.locator('.plot .shade').count(), await page.locator('.shading-note').innerText()]).toEqual([
    1,
    expect.stringMatching(/still to come/),
  ]);
  await visit(page, `${served.origin}/?since=90d`);
  const { box, y } = await chartOf(page);
  await page.mouse.move(box.x + 1, y);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width + 9, y);
  await page.mouse.up();
  await settled(page);
  expect([Object.keys(paramsOf(page)), await total(page)]).toEqual([['since', 'until'], '74']);
});

test('a key that is typed as a search goes out is kept, and a word is one step of the history', async () => {
  const page = await open();
  await page.evaluate(() =>
    addEventListener('popstate', () => {
      const input = document.querySelector('[type=search]');
      input.value += 'segfault'[input.value.length] ?? '';
      input.dispatchEvent(new Event('input'));
    }),
  );
  const before = await page.evaluate(() => history.length);
  await page.getByRole('searchbox').fill('segfa');
  await page.waitForURL(/search=segfault$/);
  await settled(page);
  expect([await names(page), await page.evaluate(() => history.length)]).toEqual([['api'], before + 1]);
});

test('Back returns to the place in the list, and the next page starts at its top', async () => {
  const page = await open();
  await page.getByRole('link', { name: 'job-25' }).scrollIntoViewIfNeeded();
  const place = await page.evaluate(() => scrollY);
  await follow(page, 'job-25');
  await page.goBack();
  await settled(page);
  expect([place > 300, await page.evaluate(() => scrollY)]).toEqual([true, place]);
  await follow(page, 'Next');
  expect(await page.evaluate(() => document.activeElement.ariaLabel)).toBe('Workloads');
});

test('an hour in which the clocks go back is told apart, and survives the form', async () => {
  const hour = { since: '2026-11-01T05:30:00Z', until: '2026-11-01T06:30:00Z' };
  const page = await open('', hour, { timezoneId: 'America/New_York' });
  expect(await page.locator('.range').innerText()).toMatch(/01:30:00 EDT to 01:30:00 EST$/);
  await page.getByLabel('Time range').selectOption('Choose times…');
  await page.getByRole('button', { name: 'Apply' }).click();
  expect([paramsOf(page), await page.evaluate(() => document.activeElement.ariaLabel)]).toEqual([hour, 'Time range']);
});

test('a mistyped name leads to the nearest, and not to calm', async () => {
  const page = await open('workload', { name: 'crat' });
  await follow(page, 'shop/cart');
  expect(await total(page)).toBe('24');
});

test('it refreshes itself, keeps open what was open, and says so when a refresh fails', async () => {
  const page = await openTab(browser);
  await page.clock.install();
  await visit(page, `${served.origin}/workload?name=shop/api&since=3h&refresh=5m&token=${served.token}`);
  await page.locator('.failure summary').nth(1).click();
  server.fault = () => 'reset';
  await page.clock.fastForward('05:00');
  expect(await page.getByRole('alert').innerText()).toMatch(/cannot be reached\s+What follows is the answer from/);
  expect(await total(page)).toBe('12');
  server.fault = undefined;
  await settled(page);
  await page.clock.fastForward('05:00');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  expect(await page.locator('.failure[open]').count()).toBe(2);
});

test('hostile names stay text, and lead from view to view', async () => {
  const page = await open();
  page.on('dialog', () => page.faults.push('a dialog'));
  const spelt = HOSTILE.replace('\u202e\x1b', '\\u202e\\x1b').replace('\n', '\\x0a');
  async function expectText(heading) {
    await page.locator('details').evaluateAll((all) => all.forEach((each) => void Object.assign(each, { open: true })));
    const text = await page.locator('body').textContent();
    expect([text.includes(spelt), ['\u202e', '\x1b'].filter((char) => text.includes(char))]).toEqual([true, []]);
    expect([await page.locator('main img').count(), await page.locator('h1').innerText()]).toEqual([
      0,
      expect.stringContaining(heading),
    ]);
  }
  await expectText('Failures');
  await follow(page, spelt);
  await expectText(spelt);
  expect(await termsOf(page.locator('.facts').first())).toMatchObject({ 'Last lines': spelt.replace('\\x0a', '\n') });
  await page.locator('.facts a').first().click();
  await page.reload();
  await settled(page);
  await expectText(spelt);
  expect(await page.locator('.lane .run').count()).toBe(3);
  await follow(page, spelt);
  await expectText('Nodes');
  expect(page.faults).toEqual([]);
});

test('the security policy stops markup and requests to elsewhere, should any get in', async () => {
  const page = await open('nodes');
  await expect(page.evaluate(() => Object.assign(document.body, { innerHTML: '<b>' }))).rejects.toThrow(/TrustedHTML/);
  const asked = server.requests.length;
  await expect(page.evaluate((url) => fetch(url, { mode: 'no-cors' }), server.url)).rejects.toThrow(/Failed to fetch/);
  expect(server.requests.length).toBe(asked);
});
