const fs = require('node:fs');
const path = require('node:path');
const { gunzipSync } = require('node:zlib');
const { tempDir } = require('../support/cleanup');
const { freePort } = require('../support/ports');
const { ROOT, spawnCli } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { emptyTables } = require('../support/ui/fleet');
const { request, ui } = require('../support/ui/serve');
const { until } = require('../support/waiting');

const ROUTES = ['failures', 'workload?name=a/b', 'pod?name=a/b', 'nodes'].map((route) => `/api/${route}`);
let [server, here, page] = [];

beforeAll(async () => {
  ({ server, here } = await emptyTables());
  page = await ui(here);
});

const statuses = (paths, options) => Promise.all(paths.map(async (each) => (await page.get(each, options)).status));

test('it listens on loopback, and the token of its link becomes an HttpOnly cookie', async () => {
  expect(page.link).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}$/);
  await page.logged(/It listens on 127\.0\.0\.1:\d+ until/);
  expect(page.stderr).not.toMatch(new RegExp(`warning|${page.token}`));
  expect((await page.get(`/nodes?since=1h&token=${page.token}`)).headers['set-cookie']).toEqual([
    `containerd_collector_${new URL(page.origin).port}=${page.token}; Path=/; HttpOnly; SameSite=Strict`,
  ]);
  expect((await page.get('/?token=wrong')).headers['set-cookie']).toBeUndefined();
  for (const headers of [{ cookie: `other=1; ${page.cookie}` }, { authorization: `Bearer ${page.token}` }])
    expect(await statuses(ROUTES, { headers })).toEqual([200, 200, 200, 200]);
});

test('without the token the API gives 401, and asks ClickHouse nothing', async () => {
  const asked = server.requests.length;
  const wrong = [
    {},
    { cookie: `${page.cookie}x` },
    { cookie: page.cookie.replace(/=.*/, '=') },
    { authorization: 'Bearer ' },
  ];
  for (const headers of wrong) expect(await statuses(ROUTES, { headers })).toEqual([401, 401, 401, 401]);
  expect(await statuses([`/api/failures?token=${page.token}`, '/api/other'])).toEqual([401, 401]);
  expect(server.requests.length).toBe(asked);
});

test.each([
  ['evil.example', 403],
  ['127.0.0.1.evil.example', 403],
  ['localhost@evil.example', 403],
  ['evil.example@localhost', 403],
  ['10.0.0.1:80', 403],
  ['LOCALHOST:9000', 200],
  ['[::1]:9000', 200],
])('the host %s gets %d, with the token too', async (host, status) => {
  const paths = ['/api/nodes', '/page.js', `/?token=${page.token}`];
  expect(await statuses(paths, { headers: { host, cookie: page.cookie } })).toEqual([status, status, status]);
});

test('it takes only GET and HEAD, and serves only its own files and questions', async () => {
  const headers = { cookie: page.cookie };
  for (const [method, status] of Object.entries({ POST: 405, PUT: 405, DELETE: 405, OPTIONS: 405, HEAD: 200 }))
    expect(await statuses(['/api/failures'], { method, headers })).toEqual([status]);
  const others = [
    '/../package.json',
    '/%2e%2e/server/server.js',
    '//',
    '/api/query?sql=SELECT+1',
    '/api/constructor',
    '/%',
  ];
  expect(await statuses(others, { headers })).toEqual(others.map(() => 404));
});

test('every answer forbids what comes from elsewhere, and being framed or kept', async () => {
  for (const each of ['/', '/page.js', '/api/failures', '/none'])
    expect((await page.get(each)).headers).toMatchObject({
      'content-security-policy':
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store',
    });
});

test('the whole page is at most 100 kB gzipped, with the licences of what it bundles', async () => {
  const dir = path.join(ROOT, 'dist', 'ui', 'page');
  let total = 0;
  for (const name of fs.readdirSync(dir)) {
    const { bytes } = await page.get(`/${name.replace('index.html', '')}`, {
      headers: { 'accept-encoding': 'br, gzip' },
    });
    expect(gunzipSync(bytes).equals(fs.readFileSync(path.join(dir, name)))).toBe(true);
    total += bytes.length;
  }
  expect(total).toBeLessThanOrEqual(100_000);
  expect((await page.get('/page.js')).text).toMatch(/preact\n\nThe MIT License.*uplot\n\nThe MIT License/s);
});

test('an address other than loopback gives a warning, and a taken one an error', async () => {
  const open = await ui(here, '--listen', '0.0.0.0');
  await open.logged(/^warning: other machines can reach 0\.0\.0\.0:\d+, .* behind a proxy/);
  expect((await open.get('/', { headers: { host: 'evil.example' } })).status).toBe(403);
  expect(await here.cli('ui', '--listen', new URL(page.origin).host)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/cannot listen on 127\.0\.0\.1:\d+ .*EADDRINUSE/),
  });
  expect((await open.stop('SIGINT')).status).toBe(0);
});

test("--url lets in a proxy's host, and a token from a file is never printed", async () => {
  const [file, port, token] = [path.join(tempDir(), 'token'), await freePort(), 'c2VjcmV0+c2VjcmV0/c2VjcmV0=='];
  fs.writeFileSync(file, `\ufeff${token}\r\n`);
  const flags = ['--listen', `${port}`, '--url', 'https://ops.example/failures', '--token-file', file];
  const running = spawnCli(['ui', ...here.flags(), ...flags]);
  await running.logged(/TOKEN is in/);
  const { headers } = await request(`http://127.0.0.1:${port}`, `/?token=${token}`, {
    headers: { host: 'ops.example' },
  });
  expect(headers['set-cookie']).toEqual([
    `containerd_collector_${port}=${token}; Path=/failures/; HttpOnly; SameSite=Strict; Secure`,
  ]);
  expect(await running.stop()).toEqual({
    status: 0,
    stdout: 'The page is at https://ops.example/failures/?token=TOKEN\n',
    stderr: expect.not.stringContaining('c2VjcmV0'),
  });
});

test('a collector loads none of it', async () => {
  const { here: collecting, send } = await rig({ clickhouse: server.config });
  const [spy, list] = ['spy.js', 'loaded'].map((name) => path.join(collecting.dir, name));
  fs.writeFileSync(
    spy,
    `process.on('exit', () => require('fs').writeFileSync('${list}', Object.keys(require.cache).join('\\n')))`,
  );
  const collector = await collecting.start({ nodeArgs: ['--require', spy] });
  send(1);
  await until(() => server.inserts().length > 0);
  await collector.stop();
  const loaded = fs.readFileSync(list, 'utf8').split('\n');
  expect(loaded).toContain(path.join(ROOT, 'dist/exporters/clickhouse/exporter.js'));
  expect(loaded.filter((file) => /dist\/(ui\/|cli\/(ui|demo)\.js|reports\/queries)|preact|uplot/.test(file))).toEqual(
    [],
  );
});
