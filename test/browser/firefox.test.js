// The page's main path, in Firefox.
const { startFirefox } = require('../support/ui/firefox');
const { fleet } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');
const { until } = require('../support/waiting');

const ENTER = '\uE007';

test('from a pasted token to a cause, its pod and its node, and back, with a search, a zoom and a typed range', async () => {
  const [{ here }, page] = await Promise.all([fleet(), startFirefox()]);
  const served = await ui(here);
  await page.open(`${served.origin}/?since=3h`);
  await page.type('[type=password]', `${served.token}${ENTER}`);
  await page.shows('tbody tr', /^cart new with revision bbb.*OOM-killed\s+24/s);
  const isPainted = () => {
    const canvas = document.querySelector('canvas');
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return data.some((red, at) => at % 4 === 0 && red === 0xd9 && data[at + 1] === 0x2d);
  };
  await until(() => page.run(isPainted));

  await page.follow('cart');
  await page.shows('.sentence', /^cart was OOM-killed 24 times in 6 pods/);
  await page.shows('.facts', /java, pid 77.*Loaded 4 of 26/s);
  await page.click('.facts a');
  await page.shows('.more summary', /^4 runs/);
  await page.follow('node-25');
  await page.shows('tbody tr', /^node-25\s+Reporting/);
  for (const heading of [/^cart-5/, /^cart new/, /^Failures/]) {
    await page.back();
    await page.shows('h1', heading);
  }
  await until(async () => (await page.run(() => document.activeElement.textContent)) === 'cart');

  await page.type('[type=search]', 'libssl segfault');
  await page.shows('.figures', /^Failures\s+12\s/);
  await page.drag('[role=slider]', 0, 300);
  await page.shows('.figures', /^Failures\s+[4-6]\s/);
  await page.click('option[value=custom]');
  await page.type('[name=since]', 'now-1w');
  await page.type('[name=until]', `now${ENTER}`);
  expect(await page.shows('.figures', /^Failures\s+12\s/)).toMatch(/Workloads\s+1\s/);
});
