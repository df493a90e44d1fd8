// A newcomer's way through `demo --ui`.
const { must } = require('../support/processes');
const { CLI } = require('../support/product/cli');
const { follow, openTab, rowsOf, settled, startBrowser, termsOf, visit } = require('../support/ui/browser');
const { demoUi } = require('../support/ui/serve');

const LAST_LINES = 'Starting cart 2.1\nWarming the price cache\nListening on :8080';
const LABELS = {
  oom_killed: 'OOM-killed',
  oom_survived: 'OOM, survived',
  start_failed: 'Failed to start',
  crashed: 'Crashed',
  probe_failed: 'Probe failed',
  unschedulable: 'Unschedulable',
  setup_failed: 'Set-up failed',
  image_pull_failed: 'Image pull failed',
};
let [demo, browser] = [];

beforeAll(async () => {
  [demo, browser] = await Promise.all([demoUi(), startBrowser()]);
});

/** Runs the command that the view shows. */
async function reportBehind(page) {
  const [, ...words] = (await page.locator('.source pre').first().textContent()).split(' ');
  return JSON.parse(await must(process.execPath, [CLI, ...words, '--format', 'json']));
}

test("from the overview to a failure's last lines and its pod, with the figures of the reports", async () => {
  const page = await openTab(browser);
  const origins = new Set();
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  await visit(page, demo.link);
  expect([page.url().includes('token'), await page.evaluate(() => document.cookie)]).toEqual([false, '']);
  const clock = (text) => text.slice(-8);
  const rows = await rowsOf(page, 'Workloads');
  expect(rows).toHaveLength(8);
  expect(rows.map(([who, causes, , ...rest]) => [who, causes, ...rest.map(clock)])).toEqual(
    (await reportBehind(page)).map((row) => [
      `${row.workload} ${row.new.replace('with', 'with revision')} ${row.namespace} · ${row.kind}`,
      `${LABELS[row.cause]} ${row.failures}${row.state === 'ongoing' ? ' still holds' : ''}`,
      ...[row.failures, row.pods, row.nodes, row.first_seen, row.last_seen].map((value) => clock(`${value}`)),
    ]),
  );
  expect(await termsOf(page.locator('.figures'))).toMatchObject({ Failures: '24', Workloads: '8', Pods: '11' });

  await follow(page, 'cart');
  const [why] = await reportBehind(page);
  expect([await page.title(), await page.locator('.sentence').innerText()]).toEqual([
    'shop/cart · containerd-collector',
    'cart grew by 239 MiB a minute for 44 seconds, up to its 256 MiB limit. The revision before peaked at 140 MiB.',
  ]);
  expect(await page.locator('.notes').innerText()).toMatch(/new with revision 89dc888df\. .* changed the image from/);
  const curve = page.getByRole('region', { name: 'Memory' }).getByRole('img');
  expect(await curve.getAttribute('aria-label')).toMatch(/to a peak of 256 MiB in .* against a 256 MiB limit/);
  expect(await page.getByRole('region', { name: 'Revisions' }).innerText()).toMatch(
    /100% on one revision of 2\s+89dc888df\s+4\s+\w+\s+none/,
  );
  expect(await termsOf(page.locator('.failure[open] .facts'))).toMatchObject({
    Victim: `java, pid ${why.oom_pid}, using 255.8 MiB of the container's 256 MiB limit`,
    'Exit code': '137 · SIGKILL: it was killed outright',
    'Last lines': why.log,
    Pod: `${why.last_pod} on demo-node`,
  });
  expect(why.log).toBe(LAST_LINES);

  await follow(page, why.last_pod);
  const marks = await Promise.all(['.run', '.kill', '.failed'].map((kind) => page.locator(`.lane ${kind}`).count()));
  expect(marks).toEqual([3, 2, 2]);
  expect((await rowsOf(page, 'Events')).map(([, type]) => type)).toEqual(
    (await reportBehind(page)).map(({ event_type }) => event_type).reverse(),
  );
  expect([[...origins], page.faults]).toEqual([[demo.origin], []]);
});

test("a workload's two bugs are told apart, and each leads to its own failures", async () => {
  const page = await visit(await openTab(browser), demo.link);
  await follow(page, 'pay');
  expect(await page.getByRole('region', { name: 'Distinct bugs' }).getByRole('listitem').allInnerTexts()).toEqual([
    expect.stringMatching(/^FATAL redis at .* new with revision \w+\s+Crashed\s+4/),
    expect.stringMatching(/^FATAL ledger .* new\s+Crashed\s+4/),
  ]);
  await follow(page, /^FATAL ledger/);
  expect([
    await page.locator('.failure').count(),
    (await termsOf(page.locator('.failure[open] .facts'))).Error,
  ]).toEqual([4, expect.stringMatching(/^FATAL ledger/)]);
});

test('a pod that no node takes says why, and that this still holds', async () => {
  const page = await visit(await openTab(browser), demo.link);
  await follow(page, 'train');
  expect(await page.locator('.sentence').innerText()).toMatch(
    /^train could not be scheduled once, with “0\/1 nodes are available: 1 Insufficient memory.*; that still holds\.$/,
  );
  const { Pod } = await termsOf(page.locator('.failure[open] .facts'));
  await follow(page, Pod);
  expect([(await rowsOf(page, 'Events')).map(([, type]) => type), page.faults]).toEqual([['ContainerFailure'], []]);
});

test('the same way by keyboard alone', async () => {
  const page = await visit(await openTab(browser), demo.link);
  async function tabTo(pattern) {
    for (let tabs = 0; tabs < 40; tabs++) {
      await page.keyboard.press('Tab');
      if (pattern.test(await page.evaluate(() => document.activeElement.textContent))) return;
    }
    throw new Error(`Tab never reached ${pattern}`);
  }
  await tabTo(/^export$/);
  await page.keyboard.press('Enter');
  await settled(page);
  expect(await page.evaluate(() => document.activeElement.tagName)).toBe('MAIN');
  await tabTo(/could not be started/);
  await tabTo(/could not be started/);
  await page.keyboard.press('Enter');
  const open = page.locator('.failure[open] .facts');
  expect([await open.count(), (await termsOf(open.last())).Message]).toEqual([
    2,
    expect.stringMatching(/\/app\/export.*no such file/),
  ]);
});
