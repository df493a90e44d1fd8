// The README's commands for Kubernetes, as they are written but for addresses and waits. Then the other answers of `check`.
const fs = require('node:fs');
const path = require('node:path');
const { installed } = require('../peers/conda');
const { alertmanager } = require('../support/alertmanager');
const { tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { ownServer } = require('../support/clickhouse/server');
const { answers, container, handleOf, imageOf, prepare } = require('../support/nodes/workloads');
const { launch, run } = require('../support/processes');
const { ROOT } = require('../support/product/cli');
const { IMAGE } = require('../support/product/image');
const { request } = require('../support/ui/serve');
const { until } = require('../support/waiting');

const ERROR = 'FATAL no table of prices';
const [GOOD, CRASHES, UNREADY] = ['shop/cart:2.0', 'shop/cart:2.1', 'shop/cart:2.2'];
const SCRIPT = `case $IMAGE in *:2.1) echo "${ERROR}" >&2; exit 1;; esac; ${answers(0)}`;
const readinessProbe = { exec: { command: ['sh', '-c', 'case $IMAGE in *:2.2) exit 1;; esac'] }, periodSeconds: 2 };

const WORKLOADS = Object.entries({ cart: GOOD, mended: CRASHES, 'no-image': GOOD, unready: GOOD }).map(
  ([name, image]) => ({
    ...{ kind: 'Deployment', namespace: 'shop', name },
    containers: [container('app', SCRIPT, { image, readinessProbe })],
  }),
);

/** The test cluster asks for a quota, as GKE does. The rest shortens minutes to seconds. */
const MORE_VALUES = [
  'resourceQuota=true',
  'config.processors.batch.timeout=1s',
  'config.receivers.containerd.heartbeat_interval=4s',
  'config.receivers.containerd.kubernetes.stuck_after=20s',
  'config.exporters.alertmanager.resolve_after=45s',
];

function readmeBlocks() {
  const [section] = /^## On Kubernetes$.*?^## /ms.exec(fs.readFileSync(path.join(ROOT, 'README.md'), 'utf8'));
  return section.match(/(?<=^```sh\n).*?(?=\n```)/gms).map((block) => block.replace('--for 2m', '--for 15s'));
}

/** A user's shell, in a namespace of its own. */
async function shellOn(cluster) {
  const home = tempDir();
  fs.copyFileSync(cluster.kubeconfig, `${home}/kubeconfig`);
  const tools = ['kubectl', 'helm'].map((name) => path.dirname(installed(name)));
  const env = { HOME: home, KUBECONFIG: `${home}/kubeconfig`, PATH: [process.env.PATH, ...tools].join(':') };
  const start = (script) => launch('bash', ['-ec', script], { cwd: ROOT, env });
  const sh = (script) => run('bash', ['-ec', script], { cwd: ROOT, env });
  await cluster.addNamespace('ops');
  await sh('kubectl config set-context --current --namespace ops');
  return { sh, start };
}

async function installFromReadme(cluster, sh, block, server) {
  const db = await clickhouse({ server: await ownServer({ users: { writer: { password: 'PASSWORD' } } }) });
  // The suite has built the Dockerfile already.
  const [, name] = /^docker build .* -t (\S+) \.$/m.exec(block);
  await cluster.ctr('images', 'tag', IMAGE, name);
  const script = block
    .replace(/^docker .*\n/, '')
    .replace('http://clickhouse:8123', cluster.expose(db.url))
    .replace('username=default', 'username=writer')
    .replace('http://alertmanager:9093', cluster.expose(server.url));
  return sh(`${script} --set ${MORE_VALUES.join()}`);
}

async function wholeJob(cluster) {
  const [install, open, rollOut, rollBack] = readmeBlocks();
  const [{ sh, start }, server] = [await shellOn(cluster), await alertmanager()];
  const installation = await installFromReadme(cluster, sh, install, server);
  expect(installation).toMatchObject({ status: 0, stdout: expect.stringContaining('To open the page') });

  await prepare(cluster, WORKLOADS, [UNREADY]);
  const handles = WORKLOADS.map((workload) => handleOf(cluster, workload));
  for (const handle of handles) await handle.create();
  await sh('for name in cart no-image unready; do kubectl -n shop rollout status deployment/$name; done');
  await server.page('mended');

  const setImage = (name, image) =>
    `since=$(date -u +%FT%TZ); kubectl -n shop set image deployment/${name} app=${imageOf(image)} >/dev/null`;
  const [inNotes] = /kubectl .* check .*/.exec(installation.stdout);
  const check = (name, flags = '') =>
    `${inNotes.replace('NAMESPACE/WORKLOAD', name).replace('5m', '"$since"')} ${flags}`;
  // The last two ask at once, and with no revision, while their old pods run well.
  const [crashing, mended, noImage, unready] = await Promise.all(
    [
      rollOut,
      `${setImage('mended', GOOD)}; examples/ci/check-rollout.sh shop mended "$since" --for 15s --format json`,
      `${setImage('no-image', 'shop/missing:1')}; ${check('shop/no-image')}`,
      `${setImage('unready', UNREADY)}; ${check('unready', '--format json')}`,
    ].map(sh),
  );
  expect({ crashing, mended, noImage, unready }).toMatchObject({
    crashing: { status: 3, stdout: expect.stringMatching(new RegExp(`^app crashed .* with “${ERROR}”`, 'm')) },
    mended: { status: 0, stdout: expect.stringContaining('"verdict": "passed"') },
    noImage: { status: 3, stdout: expect.stringContaining('could not get its image') },
    unready: { status: 3, stdout: expect.stringContaining('"cause": "not_ready"') },
  });

  const [{ annotations, generatorURL }] = (await server.page('cart')).alerts;
  expect([annotations.summary, annotations.image]).toEqual([
    `shop/cart (app) crashed with status 1: “${ERROR}”`,
    imageOf(CRASHES),
  ]);
  const [printToken, forward] = open.split('\n');
  const [token, forwarding, link] = [(await sh(printToken)).stdout, start(`exec ${forward}`), new URL(generatorURL)];
  await until(() => forwarding.stdout.includes('Forwarding'));
  const get = (target, headers) =>
    request('http://127.0.0.1:8080', target, { headers: { host: link.host, ...headers } });
  const view = `/api${link.pathname}${link.search}`;
  expect([link.origin, (await get(link.pathname + link.search)).status, (await get(view)).status]).toEqual([
    'http://localhost:8080',
    200,
    401,
  ]);
  const cookie = (await get(`/?token=${token}`)).headers['set-cookie'][0].split(';')[0];
  const { story } = JSON.parse((await get(view, { cookie, host: 'containerd-collector-ui.ops.svc:8080' })).text);
  expect([story.sentence, story.notes.join(' ')]).toEqual([
    expect.stringContaining(ERROR),
    expect.stringContaining(`changed the image from ${imageOf(GOOD)} to ${imageOf(CRASHES)}`),
  ]);
  expect((await sh(/echo "http.*/.exec(installation.stdout)[0])).stdout).toBe(
    `http://localhost:8080/?token=${token}\n`,
  );

  const [restored, mistyped] = await Promise.all([sh(rollBack), sh(`since=10s; ${check('shop/carts')}`)]);
  expect({ restored, mistyped }).toMatchObject({
    restored: { status: 0, stdout: expect.stringMatching(/shop\/cart at the revision .* did not fail\.\n$/) },
    mistyped: { status: 4, stdout: expect.stringContaining('the nearest names are shop/cart') },
  });
  await server.page('cart', 'resolved');
  const statuses = server.pages
    .filter(({ groupLabels }) => groupLabels.workload === 'cart')
    .map(({ status }) => status);
  expect(statuses).toEqual(['firing', 'resolved']);

  const restart = 'kubectl delete pod -l app.kubernetes.io/name=containerd-collector';
  expect(await sh(`since=$(date -u +%FT%TZ); ${restart}; ${check('shop/cart')}`)).toMatchObject({
    status: 4,
    stdout: expect.stringContaining('node-1 had a gap (collector_restart)'),
  });
}

module.exports = { wholeJob };
