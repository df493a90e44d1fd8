const { barriersOn, openTab, PHONE, startBrowser, visit } = require('../support/ui/browser');
const { fleet, HOSTILE } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const VIEWS = [
  ['', {}],
  ['workload', { name: 'shop/cart', cause: 'oom_killed' }],
  ['workload', { name: `<b>/${HOSTILE}`, node: HOSTILE }],
  ['pod', { name: 'shop/cart-0' }],
  ['nodes', {}],
];
let [served, browser] = [];

beforeAll(async () => {
  [served, browser] = await Promise.all([fleet().then(({ here }) => ui(here)), startBrowser()]);
});

test.each([
  ['in the light theme', {}],
  ['in the dark theme', { colorScheme: 'dark' }],
  ['at 320 pixels', { viewport: PHONE }],
])('%s, no view has a barrier', async (_, options) => {
  const page = await visit(await openTab(browser, options), served.link);
  expect(await page.locator('html').getAttribute('data-theme')).toBe(options.colorScheme ?? 'light');
  for (const [path, params] of VIEWS) {
    await visit(page, `${served.origin}/${path}?${new URLSearchParams({ since: '3h', ...params })}`);
    await page
      .locator('.source, .more, .source details:last-child')
      .evaluateAll((all) => all.forEach((each) => void Object.assign(each, { open: true })));
    expect([path, await barriersOn(page)]).toEqual([path, []]);
  }
  expect(page.faults).toEqual([]);
});

test('each cause has a name and a pattern of its own, beside its colour', async () => {
  const page = await visit(await openTab(browser), served.link);
  const looks = await page
    .locator('.legend .cause')
    .evaluateAll((all) => all.map((each) => [each.textContent, each.querySelector('path').getAttribute('d')]));
  expect(looks.map(([text]) => text)).toEqual(['OOM-killed 27', 'Failed to start 11', 'Crashed 25', 'Restarted 10']);
  expect(new Set(looks.map(([, pattern]) => pattern)).size).toBe(4);
});
