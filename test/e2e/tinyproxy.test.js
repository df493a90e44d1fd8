const fs = require('node:fs');
const path = require('node:path');
const { backendFor, NETWORK_EXPORTERS } = require('../support/backends');
const { privateCa } = require('../support/certificates');
const { tempDir } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { freePort } = require('../support/ports');
const { launch } = require('../support/processes');
const { batchOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

async function tinyproxy() {
  const [port, config] = [await freePort(), path.join(tempDir(), 'tinyproxy.conf')];
  fs.writeFileSync(config, `Port ${port}\nListen 127.0.0.1\nBasicAuth me secret\nLogLevel Info\n`);
  const proxy = launch('tinyproxy', ['-d', '-c', config]);
  await until(() => proxy.stdout.includes('Accepting connections'));
  return Object.assign(proxy, { url: `http://me:secret@127.0.0.1:${port}` });
}

test.each([false, true])(
  'with TLS %s, every exporter and the reports go through a real proxy, and no request fails',
  async (isSecure) => {
    const [proxy, ca] = [await tinyproxy(), isSecure ? privateCa() : undefined];
    const backends = await Promise.all(NETWORK_EXPORTERS.map((type) => backendFor(type, ca?.server)));
    const exporters = backends.map(({ config }, index) => [
      NETWORK_EXPORTERS[index],
      { ...config, proxy_url: proxy.url, ...(ca && { tls: ca.client }) },
    ]);
    const { here, send } = await rig(Object.fromEntries(exporters), batchOf(10));
    const collector = await here.start();
    send(300);
    for (const { numbers, port } of backends) {
      expect(await numbers(300)).toEqual(range(300));
      expect(proxy.stdout).toMatch(new RegExp(`Request .*127.0.0.1:${port}`));
    }
    expect(await here.cli('report', 'oom')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^warning: nothing is kept for most of this range.*\n$/),
    });
    expect((await collector.stop()).stderr).not.toMatch(/ (warn|error) /);
  },
);
