// What evidence costs: the sampling of a full node's memory, and the search for the error in logs of each kind.
const { readLog } = require('../../dist/failures/evidence/log');
const { runPod } = require('../support/containerd/cri');
const { containerd, PAUSE } = require('../support/containerd/daemon');
const { busyboxImages } = require('../support/containerd/images');
const { range } = require('../support/numbers');
const { otlpHttp, typeOf } = require('../support/otlp/backends');
const { node, pipeline } = require('../support/product/cli');
const { sleep } = require('../support/waiting');
const { cpuSeconds, median, round, rss, SETTLE_MS } = require('./meters');

const IMAGE = 'registry.example/shop/app:1.2';
/** Long enough for every series to fill, and for each peak to be told. */
const SECONDS = 320;
const EACH = 3;
// Both load the same module early, so that they start alike.
const KINDS = {
  sampling: `--require ${require.resolve('../../dist/receivers/containerd/sources/memory')}`,
  'not sampling': `--require ${require.resolve('./unsampled')}`,
};

/** Collectors side by side, of which half do not sample. Two alike can differ by a MiB or two, so there are several of each. */
async function sampling(count = 110) {
  const daemon = await containerd();
  await daemon.ctr('k8s.io', 'images', 'import', await busyboxImages([PAUSE, IMAGE]));
  const pod = await runPod(daemon, 'bench', 'full');
  for (const number of range(count)) await pod.start(`app-${number}`, IMAGE, ['sleep', '3600'], { memory: 2 ** 26 });
  const all = [];
  for (const _ of range(EACH))
    for (const [name, NODE_OPTIONS] of Object.entries(KINDS)) {
      const backend = await otlpHttp();
      const receiver = { failures: true, kernel_log: 'off', heartbeat_interval: '1m' };
      const here = node(pipeline(daemon, { otlp_http: backend.config }, { receiver }));
      const { child } = await here.start({ env: { NODE_OPTIONS } });
      all.push({ name, backend, pid: child.pid, sizes: [] });
    }
  await sleep(SETTLE_MS);
  for (const each of all) each.before = cpuSeconds(each.pid);
  for (const _ of range(SECONDS / 10)) {
    await sleep(10_000);
    for (const { pid, sizes } of all) sizes.push(rss(pid));
  }
  const rows = Object.keys(KINDS).map((kind) => {
    const of = (measure) => median(all.filter(({ name }) => name === kind).map(measure));
    const row = {
      '% of a core': round(
        of(({ pid, before }) => (100 * (cpuSeconds(pid) - before)) / SECONDS),
        2,
      ),
      'median MiB': round(of(({ sizes }) => median(sizes))),
      'last MiB': round(of(({ sizes }) => sizes.at(-1))),
      'peaks told': of(({ backend }) => backend.records.filter((each) => typeOf(each) === 'ContainerMemory').length),
    };
    return [kind, row];
  });
  await pod.remove();
  return Object.fromEntries(rows);
}

const filled = (line, bytes) => {
  const entry = `2026-12-21T06:00:00.000000001Z stderr F ${line}\n`;
  return entry.repeat(Math.max(1, Math.floor(bytes / entry.length)));
};
/** Each makes some pattern, or the mask, try again at every step. */
const HOSTILE = [
  'a',
  'a.',
  ': ',
  '1 ',
  '[a] ',
  '\\"',
  'a="',
  '(',
  'Error',
  '\tat ',
  '  File "',
  '\x1b[',
  'a\\n',
  'password=',
];

function errors() {
  const time = (text) => {
    const began = performance.now();
    readLog({ text, cut: false, quietMs: 0 }, 20);
    return performance.now() - began;
  };
  const usual = (text) => ({ ms: round(median(range(21).map(() => time(text)))) });
  const hostile = HOSTILE.flatMap((unit) =>
    ['', 'FATAL ', '{"level":"fatal","msg":"'].flatMap((start) =>
      [1, 60, 2000, 2e6].map((length) => time(filled(start + unit.repeat(Math.ceil(length / unit.length)), 2 ** 21))),
    ),
  );
  return {
    '64 KiB of ordinary lines': usual(filled('2026-12-21 06:00:00 INFO served /orders/1234 in 12 ms', 2 ** 16)),
    '2 MiB of frames': usual(filled('\tat com.example.orders.Repository.load(Repository.java:37)', 2 ** 21)),
    [`the worst of ${hostile.length} hostile logs of 2 MiB`]: { ms: round(Math.max(...hostile)) },
  };
}

module.exports = { sampling, errors };
