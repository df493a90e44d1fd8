const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('../support/collector');

const SRC = path.join(ROOT, 'src');
const BASE = ['model', 'config', 'telemetry'];

/** What each folder of src may import, beside itself. */
const MAY_IMPORT = {
  model: [],
  config: [],
  telemetry: [],
  storage: ['model'],
  receivers: [...BASE, 'storage'],
  processors: BASE,
  exporters: [...BASE, 'storage'],
  extensions: [...BASE, 'storage'],
  delivery: [...BASE, 'storage'],
  reports: ['model', 'telemetry', 'exporters/clickhouse'],
  service: [...BASE, 'storage', 'receivers', 'processors', 'exporters', 'extensions', 'delivery'],
  cli: [...BASE, 'service', 'reports'],
};

const imports = fs
  .readdirSync(SRC, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...fs.readFileSync(path.join(SRC, file), 'utf8').matchAll(/(?:from |import\(|require\()'(\.[^']*)'/g)].map(
      ([, target]) => [file, path.join(path.dirname(file), target)],
    ),
  );

test('imports point one way', () => {
  expect(imports.length).toBeGreaterThan(200);
  const allowed = (folder) => [folder, ...MAY_IMPORT[folder]];
  expect(
    imports.filter(
      ([file, target]) => !allowed(file.split('/')[0]).some((folder) => `${target}/`.startsWith(`${folder}/`)),
    ),
  ).toEqual([]);
});

test('no component imports another', () => {
  const crossing = imports.filter(([file, target]) => {
    const [[kind, own], [targetKind, other]] = [file.split('/'), target.split('/')];
    return (
      /^(processors|exporters|extensions)$/.test(kind) && kind === targetKind && other !== own && other !== 'common'
    );
  });
  expect(crossing).toEqual([]);
});
