// Renders the chart with Helm itself.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { installed } = require('../peers/conda');
const { tempDir } = require('../support/cleanup');
const { must } = require('../support/processes');
const { cli, node } = require('../support/product/cli');
const { example } = require('./examples');

const CHART = example('helm', 'containerd-collector');
const SECRET_DIR = '/etc/containerd-collector-secret';
const PASSWORD_FILE = `\${file:${SECRET_DIR}/CLICKHOUSE_PASSWORD}`;
const PASSWORD_VARIABLE = '${env:CLICKHOUSE_PASSWORD}';

const render = (...args) => must(installed('helm'), ['template', 'containerd-collector', CHART, ...args]);
const objectsIn = (text) =>
  Object.fromEntries(YAML.parseAllDocuments(text).map((document) => [document.get('kind'), document.toJS()]));

function partsOf(text) {
  const objects = objectsIn(text);
  const { metadata, spec: pod } = objects.DaemonSet.spec.template;
  const config = YAML.parse(objects.ConfigMap.data['config.yaml']);
  return { ...objects, labels: metadata.labels, pod, container: pod.containers[0], config };
}

function rendered(values, ...args) {
  const file = path.join(tempDir(), 'values.yaml');
  fs.writeFileSync(file, JSON.stringify(values));
  return render('--values', file, ...args);
}

const withValues = async (...args) => partsOf(await rendered(...args));

/** Validates the rendered config, with these files in place of the Secret's. */
function validate(ConfigMap, env, files = {}) {
  const dir = tempDir();
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(dir, name), text);
  const flags = node(ConfigMap.data['config.yaml'].replaceAll(SECRET_DIR, dir)).flags();
  return cli(['validate', ...flags], { env: { POD_IP: '10.0.0.1', NODE_NAME: 'n', ...env } });
}

module.exports = {
  CHART,
  SECRET_DIR,
  PASSWORD_FILE,
  PASSWORD_VARIABLE,
  render,
  objectsIn,
  partsOf,
  withValues,
  validate,
  rendered,
};
