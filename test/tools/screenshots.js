// Makes the README's picture of the page, from the demo. It needs Chromium:
//   npm run screenshot
// Given a folder, it writes there each view in both themes, at a phone's width and in Firefox, to be looked over.
const fs = require('node:fs');
const path = require('node:path');
const { cleanUp } = require('../support/cleanup');
const { ROOT } = require('../support/product/cli');
const { DESKTOP, follow, openTab, startBrowser, visit } = require('../support/ui/browser');
const { startFirefox } = require('../support/ui/firefox');
const { demoUi } = require('../support/ui/serve');

const LOOKS = {
  light: {},
  dark: { colorScheme: 'dark' },
  narrow: { viewport: { width: 375, height: 700 }, deviceScaleFactor: 2 },
};
/** Each is a link on the one before. */
const WAY = { workload: 'cart', pod: /^cart-/, back: 'Failures', bugs: 'pay', nodes: 'Nodes' };

async function everyView(browser, link, folder) {
  for (const [look, options] of Object.entries(LOOKS)) {
    const page = await visit(await openTab(browser, options), link);
    for (const [view, name] of [['overview'], ...Object.entries(WAY)]) {
      if (name) await follow(page, name);
      await page.mouse.move(0, 0);
      await page.screenshot({ path: path.join(folder, `${view}-${look}.png`), fullPage: true });
    }
  }
}

async function inFirefox(link, folder) {
  for (const look of ['light', 'dark']) {
    const page = await startFirefox({ isDark: look === 'dark' });
    await page.open(link);
    for (const [view, selector] of [
      ['overview', '.ranked'],
      ['workload', '.facts'],
    ]) {
      if (view === 'workload') await page.follow('cart');
      await page.shows(selector, /./);
      fs.writeFileSync(path.join(folder, `${view}-firefox-${look}.png`), await page.screenshot());
    }
  }
}

async function main(folder) {
  const [demo, browser] = [await demoUi(), await startBrowser()];
  if (folder) await everyView(browser, demo.link, folder).then(() => inFirefox(demo.link, folder));
  else {
    const page = await visit(await openTab(browser, { viewport: DESKTOP, deviceScaleFactor: 1.5 }), demo.link);
    const { y } = await page.locator('.source').boundingBox();
    const clip = { x: 0, y: 0, width: DESKTOP.width, height: y - 1 };
    await page.screenshot({ path: path.join(ROOT, 'docs', 'page.png'), fullPage: true, clip });
  }
  await demo.stop();
}

main(process.argv[2]).finally(() => cleanUp());
