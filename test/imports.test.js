// Holds the layout that docs/architecture.md describes.
const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('./support/product/cli');

const SRC = path.join(ROOT, 'src');
const GROUND = ['model', 'config', 'telemetry', 'storage', 'storage/recovery'];
const RECEIVER = 'receivers/containerd';
const JUDGING = [...GROUND, 'failures', 'failures/evidence', 'kubernetes', 'receivers/common'];
const inReceiver = (...folders) => [...JUDGING, ...folders.map((folder) => `${RECEIVER}/${folder}`)];
const PROCESSOR = ['model', 'config', 'telemetry', 'processors/common'];
const EXTENSION = [...GROUND, 'network', 'extensions/common'];
const EXPORTER = [...GROUND, 'network', 'exporters/common'];
const DELIVERY = ['delivery/queue', 'delivery/sending'];
const CLICKHOUSE = ['clickhouse', 'clickhouse/connections', 'clickhouse/schema'];
const REPORTS = ['reports', 'reports/questions'];
/** Of the server's, it takes types and limits. */
const PAGE = ['model', 'config', 'failures', 'reports', 'ui', 'ui/server/views'];

/** Every folder of src that has files, and the folders that it may import. A folder does not include those below it. */
const MAY_IMPORT = {
  model: [],
  config: [],
  telemetry: ['model'],
  storage: ['model'],
  'storage/recovery': ['model', 'telemetry', 'storage'],
  network: GROUND,
  ottl: ['model', 'config'],
  clickhouse: GROUND,
  'clickhouse/connections': [...GROUND, 'network', 'clickhouse'],
  'clickhouse/schema': ['model', 'clickhouse', 'clickhouse/connections'],
  failures: ['model', 'kubernetes', 'failures/evidence'],
  'failures/evidence': ['model', 'failures'],
  kubernetes: [...GROUND, 'network', 'failures'],
  'receivers/common': JUDGING,
  'receivers/kubernetes-cluster': JUDGING,
  [`${RECEIVER}/daemon`]: [...GROUND, 'receivers/common'],
  [`${RECEIVER}/events`]: inReceiver('daemon'),
  [`${RECEIVER}/containers`]: inReceiver('daemon', 'events'),
  [`${RECEIVER}/sources`]: inReceiver('daemon', 'events', 'containers'),
  [`${RECEIVER}/judge`]: inReceiver('daemon', 'events', 'containers', 'sources'),
  [`${RECEIVER}/coverage`]: inReceiver('daemon', 'events', 'containers'),
  [RECEIVER]: inReceiver('daemon', 'events', 'containers', 'sources', 'judge', 'coverage'),
  'processors/common': [...PROCESSOR, 'ottl'],
  'processors/attributes': PROCESSOR,
  'processors/batch': PROCESSOR,
  'processors/filter': [...PROCESSOR, 'ottl'],
  'processors/groupbyattrs': PROCESSOR,
  'processors/k8s-attributes': PROCESSOR,
  'processors/memory-limiter': PROCESSOR,
  'processors/resource': PROCESSOR,
  'processors/resource-detection': PROCESSOR,
  'processors/transform': [...PROCESSOR, 'ottl'],
  'exporters/common': EXPORTER,
  'exporters/alertmanager': [...EXPORTER, 'failures'],
  'exporters/clickhouse': [...EXPORTER, ...CLICKHOUSE],
  'exporters/debug': EXPORTER,
  'exporters/file': EXPORTER,
  'exporters/otlp': EXPORTER,
  'extensions/common': GROUND,
  'extensions/basicauth': EXTENSION,
  'extensions/bearertokenauth': EXTENSION,
  'extensions/idle': GROUND,
  'extensions/file-storage': GROUND,
  'extensions/health-check': GROUND,
  'delivery/queue': GROUND,
  'delivery/sending': [...GROUND, 'network', 'delivery/queue'],
  reports: ['model', 'failures', 'failures/evidence', 'config', ...CLICKHOUSE, 'reports/questions'],
  'reports/check': ['model', 'reports', 'reports/questions'],
  'reports/questions': ['model', 'failures', 'clickhouse/schema', 'reports'],
  service: [...GROUND, ...CLICKHOUSE, ...DELIVERY, 'components'],
  demo: [...GROUND, 'kubernetes', RECEIVER, `${RECEIVER}/daemon`, `${RECEIVER}/sources`, 'service'],
  ui: ['model', 'failures'],
  'ui/server': [...GROUND, ...CLICKHOUSE, ...REPORTS, 'service', 'ui', 'ui/server/views'],
  'ui/server/views': ['model', 'failures', ...REPORTS, 'ui'],
  'ui/page/parts': PAGE,
  'ui/page/charts': [...PAGE, 'ui/page/parts'],
  'ui/page/views': [...PAGE, 'ui/page/parts', 'ui/page/charts'],
  'ui/page': [...PAGE, 'ui/page/parts', 'ui/page/views'],
  cli: [...GROUND, 'failures', ...REPORTS, 'reports/check', 'service', 'demo', 'ui/server'],
};

const files = fs.readdirSync(SRC, { recursive: true }).filter((file) => /\.tsx?$/.test(file));

/** As [file, file], both from src. */
const imports = files.flatMap((file) =>
  [
    ...fs.readFileSync(path.join(SRC, file), 'utf8').matchAll(/(?:from |import ?\(?|require\()'(\.[^']*)(?<!\.css)'/g),
  ].map(([, target]) => {
    const base = path.join(path.dirname(file), target);
    return [file, [`${base}.ts`, `${base}.tsx`].find((each) => files.includes(each)) ?? `${base}/index.ts`];
  }),
);

/** A component is seen from outside only through its index. */
const folderOf = (file) => (file.endsWith('/index.ts') ? 'components' : path.dirname(file));

/** Every file that `file` imports, directly or not. */
function reachedFrom(file, reached = new Set()) {
  for (const [from, target] of imports)
    if (from === file && !reached.has(target)) reachedFrom(target, reached.add(target));
  return reached;
}

test('src has these folders, and no others', () => {
  expect([...new Set(files.map((file) => path.dirname(file)))].sort()).toEqual(Object.keys(MAY_IMPORT).sort());
});

test('imports point one way', () => {
  expect(imports.length).toBeGreaterThan(400);
  const wrong = imports.filter(([file, target]) => {
    const own = path.dirname(file);
    return own !== path.dirname(target) && !MAY_IMPORT[own].includes(folderOf(target));
  });
  expect(wrong).toEqual([]);
});

test('no file imports itself through others, not even for a type', () => {
  expect(files.filter((file) => reachedFrom(file).has(file))).toEqual([]);
});

test('the event path knows nothing of coverage, and coverage nothing of its steps', () => {
  const steps = ['events/decode', 'containers/identify', 'judge/step', 'events/record-buffer'].map(
    (step) => `${RECEIVER}/${step}.ts`,
  );
  const isCoverage = (file) => file.startsWith(`${RECEIVER}/coverage/`);
  const onThePath = [...reachedFrom(`${RECEIVER}/event-path.ts`)];
  expect(onThePath).toEqual(expect.arrayContaining(steps));
  expect(onThePath.filter(isCoverage)).toEqual([]);
  const fromCoverage = files.filter(isCoverage).flatMap((file) => [...reachedFrom(file)]);
  expect(fromCoverage.filter((file) => steps.includes(file))).toEqual([]);
});

test('the rules are pure: they reach no file, socket or timer', () => {
  const sources = files
    .filter((file) => file.startsWith('failures/'))
    .map((file) => fs.readFileSync(path.join(SRC, file), 'utf8'));
  expect(
    sources
      .join('\n')
      .match(
        /from 'node:(?!crypto'|util').*|set(Timeout|Interval|Immediate)|^import \{[^}]*\} from '..\/kubernetes.*/gm,
      ),
  ).toBeNull();
});
