// The proxy of docs/page.md, on a real nginx.
const fs = require('node:fs');
const path = require('node:path');
const { nginx } = require('../peers/debian');
const { privateCa } = require('../support/certificates');
const { tempDir } = require('../support/cleanup');
const { freePort } = require('../support/ports');
const { launch } = require('../support/processes');
const { ROOT, spawnCli } = require('../support/product/cli');
const { follow, openTab, settled, startBrowser, termsOf, visit } = require('../support/ui/browser');
const { fleet } = require('../support/ui/fleet');
const { until } = require('../support/waiting');

const TOKEN = 'a-token-that-stays-the-same';

test('behind nginx, with TLS and a prefix, links and the cookie work, and outlast a restart', async () => {
  const [{ here }, dir, outer, inner] = [await fleet(), tempDir(), await freePort(), await freePort()];
  const [location] = /^location .*?^}/ms.exec(fs.readFileSync(path.join(ROOT, 'docs', 'page.md'), 'utf8'));
  const { cert, key } = privateCa().server;
  const temps = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const config = `daemon off; master_process off; pid pid; events {}
    http { access_log off; ${temps.join(' ')}
      server { listen 127.0.0.1:${outer} ssl; ssl_certificate cert; ssl_certificate_key key; ${location.replace(':8080', `:${inner}`)} } }`;
  for (const [name, text] of Object.entries({ cert, key, config, token: TOKEN }))
    fs.writeFileSync(path.join(dir, name), text);
  launch(nginx(), ['-p', dir, '-c', 'config', '-e', 'stderr']);
  await until(() => fs.existsSync(path.join(dir, 'pid')));

  const url = `https://ops.test:${outer}/failures/`;
  async function start() {
    const running = spawnCli([
      'ui',
      ...here.flags(),
      '--listen',
      `127.0.0.1:${inner}`,
      '--url',
      url,
      '--token-file',
      path.join(dir, 'token'),
    ]);
    await running.logged(/It listens/);
    return running;
  }
  const first = await start();
  const page = await visit(await openTab(await startBrowser(), { ignoreHTTPSErrors: true }), `${url}?token=${TOKEN}`);
  await follow(page, 'api');
  expect(page.url()).toBe(`${url}workload?name=shop/api`);
  expect(await page.context().cookies()).toMatchObject([{ path: '/failures/', secure: true, httpOnly: true }]);

  await first.stop();
  await page.getByRole('button', { name: 'Refresh now' }).click();
  expect(await page.getByRole('alert').innerText()).toMatch(/server does not answer.*HTTP 502 from a proxy/s);
  await start();
  await page.reload();
  await settled(page);
  expect((await termsOf(page.locator('.figures'))).Failures).toBe('12');
});
