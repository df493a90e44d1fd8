// Debian's Firefox, driven over WebDriver. Playwright drives only a build of its own.
// biome-ignore-all lint/performance/useDomNodeTextContent: the tests compare what a reader sees
const { installed } = require('../../peers/conda');
const { later, tempDir } = require('../cleanup');
const { freePort } = require('../ports');
const { launch } = require('../processes');
const { until } = require('../waiting');

const ELEMENT = 'element-6066-11e4-a52e-4f735466cecf';

async function startFirefox({ isDark = false } = {}) {
  const [port, closed] = [await freePort(), await freePort()];
  launch(installed('geckodriver'), ['--port', `${port}`], { env: { HOME: tempDir(), TZ: 'UTC' } });
  let base = `http://127.0.0.1:${port}`;
  async function call(path, body, method = body ? 'POST' : 'GET') {
    const { value } = await (
      await fetch(base + path, { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) })
    ).json();
    if (value?.error) throw new Error(`${path}: ${value.error}: ${value.message}`);
    return value;
  }
  await until(() => call('/status'));
  const proxy = `127.0.0.1:${closed}`;
  const alwaysMatch = {
    // Only loopback goes around the proxy, so the browser can reach no other machine.
    proxy: { proxyType: 'manual', httpProxy: proxy, sslProxy: proxy },
    'moz:firefoxOptions': {
      binary: process.env.FIREFOX ?? '/usr/lib/firefox-esr/firefox-esr',
      args: ['-headless'],
      prefs: { 'layout.css.prefers-color-scheme.content-override': isDark ? 0 : 1 },
    },
  };
  base += `/session/${(await call('/session', { capabilities: { alwaysMatch } })).sessionId}`;
  later(() => call('', undefined, 'DELETE'));
  await call('/window/rect', { width: 1366, height: 900 });

  const run = (work, ...args) => call('/execute/sync', { script: `return (${work})(...arguments)`, args });
  const find = async (using, value) => (await until(() => call('/element', { using, value })))[ELEMENT];
  const text = (selector) => run((wanted) => document.querySelector(wanted)?.innerText ?? '', selector);
  return {
    run,
    open: (url) => call('/url', { url }),
    back: () => call('/back', {}),
    follow: async (name) => call(`/element/${await find('partial link text', name)}/click`, {}),
    click: async (selector) => call(`/element/${await find('css selector', selector)}/click`, {}),
    /** In place of what the field holds. */
    async type(selector, keys) {
      const field = `/element/${await find('css selector', selector)}`;
      await call(`${field}/clear`, {});
      await call(`${field}/value`, { text: keys });
    },
    /** Resolves with the element's text once that matches. */
    async shows(selector, pattern) {
      let last;
      const matches = async () => {
        last = await text(selector);
        return pattern.test(last) && last;
      };
      return until(matches, () => `${pattern} in ${last}`);
    },
    /** Between two offsets from the element's middle. */
    async drag(selector, from, to) {
      const origin = { [ELEMENT]: await find('css selector', selector) };
      const [start, end] = [from, to].map((x) => ({ type: 'pointerMove', origin, x, y: 0 }));
      const steps = [start, { type: 'pointerDown', button: 0 }, end, { type: 'pointerUp', button: 0 }];
      await call('/actions', { actions: [{ type: 'pointer', id: 'mouse', actions: steps }] });
    },
    screenshot: async () => Buffer.from(await call('/moz/screenshot/full'), 'base64'),
  };
}

module.exports = { startFirefox };
