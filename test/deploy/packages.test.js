const fs = require('node:fs');
const path = require('node:path');
const { later, tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { runPod } = require('../support/containerd/cri');
const { containerd, PAUSE } = require('../support/containerd/daemon');
const { otlpHttp } = require('../support/otlp/backends');
const { launch, must, run } = require('../support/processes');
const { ROOT, SAFE_ENV } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { served } = require('../support/ui/serve');
const { until } = require('../support/waiting');

const IMAGE = 'registry.example/shop/cart:2.0';
const DEMO_ANSWER = /^shop +cart +cart +oom_killed +4 /m;
const LONG = 600_000;
/** Without what `npm run` has told this process about the checkout. */
const env = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_/.test(name))
      .map((name) => [name, undefined]),
  ),
  ...SAFE_ENV,
};

/** The working tree as a repository of its own, with nothing installed or built. */
async function freshClone() {
  const dir = tempDir();
  const files = (
    await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT })
  ).split('\0');
  for (const file of files.filter((name) => name && fs.existsSync(path.join(ROOT, name))))
    fs.cpSync(path.join(ROOT, file), path.join(dir, file));
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    ['-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'test'],
  ])
    await must('git', args, { cwd: dir });
  return dir;
}

async function installed(spec, ...flags) {
  const dir = tempDir();
  fs.writeFileSync(path.join(dir, 'package.json'), '{}');
  await must('npm', ['install', '--prefer-offline', ...flags, spec], { cwd: dir, env });
  return path.join(dir, 'node_modules', '.bin', 'containerd-collector');
}

test(
  "npm start in a fresh clone installs, builds and runs, serves the page, and takes a real containerd's OOM to report why",
  async () => {
    const cwd = await freshClone();
    expect(await must('npm', ['start'], { cwd, env })).toMatch(DEMO_ANSWER);
    const page = await served(launch('npm', ['start', '--', 'demo', '--ui'], { cwd, env }));
    later(() => page.stop());
    expect([(await page.get('/page.js')).status, (await page.api('failures')).totals.failures]).toEqual([200, 24]);
    expect((await page.stop()).status).toBe(0);

    const daemon = await containerd();
    await daemon.import('k8s.io', PAUSE, IMAGE);
    const options = { cwd, env: { ...env, CONTAINERD_ADDRESS: daemon.socket, STATE_DIRECTORY: tempDir() } };
    const collector = launch('npm', ['start'], options);
    // npm passes on this signal, but cannot pass on the kill that ends a test's other processes.
    later(() => collector.stop());
    await collector.logged(/subscribed/);
    const pod = await runPod(daemon, 'shop', 'cart-0');
    await pod.oom('cart', IMAGE);
    const why = () => must('npm', ['start', '--', 'report', 'why', 'cart-0'], options);
    await until(async () => /cart ran out of memory at its 16 MiB limit/.test(await why()));
    await pod.remove();
  },
  LONG,
);

test(
  'installed from a git URL, it runs',
  async () => {
    const bin = await installed(`git+file://${await freshClone()}`);
    expect(await must(bin, ['demo'], { cwd: tempDir(), env })).toMatch(DEMO_ANSWER);
  },
  LONG,
);

test(
  'installed from npm pack without chdb, it says how to get that, and all else works',
  async () => {
    const clone = await freshClone();
    const archive = (await must('npm', ['pack', '--silent'], { cwd: clone, env })).trim().split('\n').at(-1);
    const bin = await installed(path.join(clone, archive), '--omit=optional');
    for (const args of [['demo'], ['--data-dir', tempDir()]]) {
      expect(await run(bin, args, { env })).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/chdb, which is not installed. Run "npm install/),
      });
    }
    const [server, backend] = [await clickhouse(), await otlpHttp()];
    const { here, send } = await rig({ clickhouse: server.config, otlp_http: backend.config });
    await launch(bin, here.flags(), { env }).logged(/subscribed/);
    send(2);
    expect([numbersOf(await server.rows(2)), numbersOf(await backend.wait(2))]).toEqual([
      [0, 1],
      [0, 1],
    ]);
    const page = await served(launch(bin, ['ui', ...here.flags()], { env }));
    expect([(await page.get('/page.js')).status, (await page.api('nodes')).coverage.reporting]).toEqual([200, 1]);
  },
  LONG,
);
