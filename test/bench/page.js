// How long the page takes to draw each view of the synthetic day, in Chromium, with nothing cached.
const { sharedUrl } = require('../support/clickhouse/client');
const { range } = require('../support/numbers');
const { node, pipeline } = require('../support/product/cli');
const { openTab, startBrowser, termsOf } = require('../support/ui/browser');
const { ui } = require('../support/ui/serve');
const { syntheticDay } = require('./day');
const { median, round } = require('./meters');

const ROUNDS = 11;

/** Runs in the page. Resolves with the time since the navigation began, once the frame that has the view is painted. */
function watchForView() {
  globalThis.drawn = new Promise((resolve) => {
    const watcher = new MutationObserver(() => {
      if (!document.querySelector('.view tbody tr, .view .failure, [role=alert]')) return;
      watcher.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
    });
    watcher.observe(document, { childList: true, subtree: true });
  });
}

async function timeToDraw(browser, url) {
  const tab = await openTab(browser);
  await tab.addInitScript(watchForView);
  await tab.goto(url, { waitUntil: 'commit' });
  const ms = await tab.evaluate(() => globalThis.drawn);
  if (tab.faults.length > 0) throw new Error(await tab.locator('body').textContent());
  const figures = (await tab.locator('.figures').count()) > 0 ? await termsOf(tab.locator('.figures')) : {};
  const apiMs = await tab.evaluate(
    () => performance.getEntriesByType('resource').find(({ name }) => name.includes('/api/')).duration,
  );
  await tab.context().close();
  return { ms, apiMs, failures: figures.Failures };
}

async function page() {
  const { server } = await syntheticDay();
  const [{ pod }] = await server.sql(
    "SELECT concat(k8s_namespace, '/', k8s_pod) AS pod FROM containerd_events WHERE exec_id != '' LIMIT 1",
  );
  const served = await ui(node(pipeline({}, { clickhouse: { ...server.config, endpoint: sharedUrl() } })));
  const browser = await startBrowser();
  const views = {
    overview: '?',
    workload: 'workload?name=team-0/service-7&',
    pod: `pod?name=${pod}&`,
    nodes: 'nodes?',
  };
  const rounds = [];
  // The views take turns, so that noise falls on all alike.
  for (const _ of range(ROUNDS))
    for (const [name, path] of Object.entries(views))
      rounds.push({ name, ...(await timeToDraw(browser, `${served.origin}/${path}token=${served.token}`)) });
  return Object.fromEntries(
    Object.keys(views).map((name) => {
      const own = rounds.filter((each) => each.name === name);
      const times = own.map(({ ms }) => ms);
      const figures = {
        'median ms': round(median(times)),
        'of that, the API': round(median(own.map(({ apiMs }) => apiMs))),
        'first ms': round(times[0]),
        'slowest ms': round(Math.max(...times)),
        'failures shown': own[0].failures,
      };
      return [name, figures];
    }),
  );
}

module.exports = { page, timeToDraw };
