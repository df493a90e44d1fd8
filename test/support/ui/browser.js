// Chromium, driven by Playwright.
// biome-ignore-all lint/performance/useDomNodeTextContent: the tests compare what a reader sees
const axe = require('axe-core');
const { chromium } = require('playwright-core');
const { later } = require('../cleanup');

const [DESKTOP, PHONE] = [
  { width: 1280, height: 900 },
  { width: 320, height: 700 },
];

async function startBrowser() {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    // No name resolves, so neither the page nor the browser can reach another machine.
    args: ['--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'],
  });
  later(() => browser.close());
  return browser;
}

/** Waits until the page shows the answer to its URL, or why there is none. */
async function settled(page) {
  await page.evaluate(() => new Promise(requestAnimationFrame));
  await page.locator('.as-of', { hasNotText: 'Loading' }).waitFor({ state: 'attached' });
}

/** A tab with no cookies. `page.faults` gathers its errors, among them whatever the security policy refuses. */
async function openTab(browser, options) {
  const context = await browser.newContext({ viewport: DESKTOP, timezoneId: 'UTC', locale: 'en-US', ...options });
  later(() => context.close());
  context.setDefaultTimeout(60_000);
  const page = Object.assign(await context.newPage(), { faults: [] });
  page.on('pageerror', (error) => page.faults.push(error.message));
  page.on('console', (line) => line.type() === 'error' && page.faults.push(line.text()));
  return page;
}

async function visit(page, url) {
  await page.goto(url);
  await settled(page);
  return page;
}

async function follow(page, name) {
  await page.getByRole('link', { name, exact: true }).first().click();
  await settled(page);
}

/** The text of each cell of the table in a card, by row. */
const rowsOf = (page, card) =>
  page
    .getByRole('region', { name: card, exact: true })
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.innerText.replace(/\s+/g, ' ').trim())));

/** The text of each term of a description list, by its label. */
const termsOf = (list) =>
  list.evaluate((element) =>
    Object.fromEntries([...element.children].map((pair) => [...pair.children].map((each) => each.innerText.trim()))),
  );

/** What axe finds against WCAG 2.2 AA and its best practices, and whether the page is wider than its window. */
async function barriersOn(page) {
  // Through the debugger, since the page's policy allows no other script.
  await page.evaluate(axe.source);
  const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa', 'best-practice'];
  const { violations } = await page.evaluate((runOnly) => globalThis.axe.run({ runOnly, preload: false }), tags);
  const isWide = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
  return [
    ...violations.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
    ),
    ...(isWide ? ['it scrolls sideways'] : []),
  ];
}

module.exports = { rowsOf, termsOf, barriersOn, startBrowser, openTab, visit, follow, settled, DESKTOP, PHONE };
